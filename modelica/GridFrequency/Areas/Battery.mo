within GridFrequency.Areas;
model Battery "Area with a non-reheat steam unit and a battery"
  extends Interfaces.PartialRampedArea(ramp(y_start=u_start));
  extends Parameters.Steam;
  extends Parameters.Battery;
  parameter Real droop_share(unit="1", min=0, max=1) = 0.2 "The battery's share of the area's primary response 1/R";
  parameter Real agc_share(unit="1", min=0, max=1) = 0 "The battery's share of u; the steam unit takes the rest";
  final parameter Real u_start(unit="MW") =
    (p_gen_start + (Kt*(1 - droop_share)*(df_start - min(max(df_start, -deadband), deadband)) + droop_share*df_start)/R)
    /(Kt*(1 - agc_share) + agc_share) "The order that would hold p_gen_start at df_start";
  final parameter Real steam_start(unit="MW") = p_gen_start - battery.p_start "Steam power at the start";
  Interfaces.RealOutput p_battery(unit="MW") "The battery's part of p_gen"
    annotation (Placement(transformation(extent={{100,16},{120,36}})));
  Interfaces.RealOutput soc(unit="1") "State of charge: 0 empty, 1 full"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Blocks.Gain to_steam(k=1 - agc_share) "The steam unit's part of u"
    annotation (Placement(transformation(extent={{-84,74},{-68,90}})));
  Blocks.Gain to_battery(k=agc_share) "The battery's part of u"
    annotation (Placement(transformation(extent={{-84,24},{-68,40}})));
  Governors.FirstOrder governor(
    R=R/max(1 - droop_share, 1e-30), Tg=Tg, deadband=deadband, u_max=u_max, valve_start=steam_start/Kt) "Governor"
    annotation (Placement(transformation(extent={{-46,66},{-26,86}})));
  Turbines.NonReheat turbine(Kt=Kt, Tt=Tt, grc=grc, p_start=steam_start) "Turbine"
    annotation (Placement(transformation(extent={{-14,66},{6,86}})));
  Units.Battery battery(
    Kb=droop_share/R, p_max=p_max, capacity=capacity, Tb=Tb, Mb=Mb, Tf=Tf,
    soc_start=soc_start, df_start=df_start, u_start=agc_share*u_start) "Battery"
    annotation (Placement(transformation(extent={{-30,16},{-10,36}})));
  Blocks.Add total "Generation of both"
    annotation (Placement(transformation(extent={{22,50},{42,70}})));
equation
  saturated = max(max(governor.saturated, turbine.saturated), battery.saturated);
  connect(ramp.y, to_steam.u) annotation (Line(points={{-92.7,60},{-92,60},{-92,82},{-84.8,82}}, color={0,0,127}));
  connect(ramp.y, to_battery.u) annotation (Line(points={{-92.7,60},{-92,60},{-92,32},{-84.8,32}}, color={0,0,127}));
  connect(to_steam.y, governor.u) annotation (Line(points={{-67.2,82},{-47,82}}, color={0,0,127}));
  connect(to_battery.y, battery.u) annotation (Line(points={{-67.2,32},{-31,32}}, color={0,0,127}));
  connect(swing.df, governor.df)
    annotation (Line(points={{81,-40},{90,-40},{90,-12},{-56,-12},{-56,70},{-47,70}}, color={0,0,127}));
  connect(swing.df, battery.df)
    annotation (Line(points={{81,-40},{90,-40},{90,-12},{-56,-12},{-56,20},{-31,20}}, color={0,0,127}));
  connect(governor.valve, turbine.valve) annotation (Line(points={{-25,76},{-15,76}}, color={0,0,127}));
  connect(turbine.p, total.u1) annotation (Line(points={{7,76},{14,76},{14,66},{21,66}}, color={0,0,127}));
  connect(battery.p, total.u2) annotation (Line(points={{-9,26},{14,26},{14,54},{21,54}}, color={0,0,127}));
  connect(battery.p, p_battery) annotation (Line(points={{-9,26},{110,26}}, color={0,0,127}));
  connect(battery.soc, soc) annotation (Line(points={{-9,20},{14,20},{14,0},{110,0}}, color={0,0,127}));
  connect(total.y, p_gen) annotation (Line(points={{43,60},{110,60}}, color={0,0,127}));
  connect(total.y, swing.p_gen) annotation (Line(points={{43,60},{50,60},{50,-34},{59,-34}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Text(extent={{-90,-28},{90,-72}}, textString="battery")}),
    Documentation(info="<html>
<p>The unit of <a href=\"modelica://GridFrequency.Areas.Thermal\">Thermal</a> beside a <a
href=\"modelica://GridFrequency.Units.Battery\">battery</a>; <code>p_gen</code> is their sum. They share the primary
response, so <code>R</code> remains the droop of the whole area while the battery is within its limits.
<code>deadband</code>, <code>u_max</code> and <code>grc</code> belong to the steam unit. With <code>agc_share =
1</code>, <code>u</code> is a fast actuator.</p>
<p>At the start the battery gives what it would in the steady state, within its limits, and the steam unit gives the
rest of <code>p_gen_start</code>. The synthetic inertia starts silent.</p>
</html>"));
end Battery;
