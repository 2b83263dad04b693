within GridFrequency.Areas;
model Solar "Area with a non-reheat steam unit and solar plant"
  extends Interfaces.PartialRenewableArea(final steam_start=p_gen_start - farm.p_start);
  Units.Solar farm(
    p_scheduled=converter_share*p_demand, df_start=df_start,
    headroom=headroom, Kc=Kc, Mc=Mc, Tc=Tc, Tf=Tf) "Solar plant"
    annotation (Placement(transformation(extent={{-30,16},{-10,36}})));
equation
  saturated = max(max(governor.saturated, turbine.saturated), farm.saturated);
  connect(p_available, farm.p_available) annotation (Line(points={{-110,32},{-31,32}}, color={0,0,127}));
  connect(swing.df, farm.df)
    annotation (Line(points={{81,-40},{90,-40},{90,-12},{-56,-12},{-56,20},{-31,20}}, color={0,0,127}));
  connect(farm.p, total.u2) annotation (Line(points={{-9,26},{14,26},{14,54},{21,54}}, color={0,0,127}));
  connect(farm.p, p_converter) annotation (Line(points={{-9,26},{110,26}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Text(extent={{-90,-28},{90,-72}}, textString="solar")}),
    Documentation(info="<html>
<p><a href=\"modelica://GridFrequency.Units.Solar\">Units.Solar</a> gives the equations and their sources, and
<a href=\"modelica://GridFrequency.Interfaces.PartialRenewableArea\">PartialRenewableArea</a> the rest.</p>
</html>"));
end Solar;
