within GridFrequency.Areas;
model Wind "Area with a non-reheat steam unit and wind plant"
  extends Interfaces.PartialRenewableArea(final steam_start=p_gen_start - farm.p_start);
  extends Parameters.Rotor;
  Interfaces.RealOutput rotor_speed(unit="1") "Speed of the rotors, over that at schedule"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real p_rotor(unit="MW") = farm.p_rotor "Power that is being taken out of the rotors";
  Units.Wind farm(
    p_scheduled=converter_share*p_demand, df_start=df_start,
    headroom=headroom, Kc=Kc, Mc=Mc, Tc=Tc, Tf=Tf, Hw=Hw, boost=boost, speed_min=speed_min) "Wind plant"
    annotation (Placement(transformation(extent={{-30,16},{-10,36}})));
equation
  saturated = max(max(governor.saturated, turbine.saturated), farm.saturated);
  connect(p_available, farm.p_available) annotation (Line(points={{-110,32},{-31,32}}, color={0,0,127}));
  connect(swing.df, farm.df)
    annotation (Line(points={{81,-40},{90,-40},{90,-12},{-56,-12},{-56,20},{-31,20}}, color={0,0,127}));
  connect(farm.p, total.u2) annotation (Line(points={{-9,26},{14,26},{14,54},{21,54}}, color={0,0,127}));
  connect(farm.p, p_converter) annotation (Line(points={{-9,26},{110,26}}, color={0,0,127}));
  connect(farm.speed, rotor_speed) annotation (Line(points={{-9,20},{14,20},{14,0},{110,0}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Text(extent={{-90,-28},{90,-72}}, textString="wind")}),
    Documentation(info="<html>
<p><a href=\"modelica://GridFrequency.Units.Wind\">Units.Wind</a> gives the equations and their sources, and
<a href=\"modelica://GridFrequency.Interfaces.PartialRenewableArea\">PartialRenewableArea</a> the rest.</p>
</html>"));
end Wind;
