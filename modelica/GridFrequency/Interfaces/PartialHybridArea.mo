within GridFrequency.Interfaces;
partial model PartialHybridArea "An area with a non-reheat steam unit beside plant behind a converter"
  extends PartialRampedArea;
  extends Parameters.Steam;
  parameter Real steam_order(unit="1") = 1 "The steam unit's share of u";
  parameter Real steam_droop(unit="1") = 1 "The steam unit's share of 1/R";
  parameter Real steam_start(unit="MW") = 0 "Steam power at the start";
  final parameter Real beyond_start(unit="Hz") = df_start - min(max(df_start, -deadband), deadband)
    "The part of df_start beyond the deadband";
  Blocks.Gain to_steam(k=steam_order) "The steam unit's part of u"
    annotation (Placement(transformation(extent={{-84,74},{-68,90}})));
  Governors.FirstOrder governor(
    R=R/max(steam_droop, 1e-30), Tg=Tg, deadband=deadband, u_max=u_max, valve_start=steam_start/Kt) "Governor"
    annotation (Placement(transformation(extent={{-46,66},{-26,86}})));
  Turbines.NonReheat turbine(Kt=Kt, Tt=Tt, grc=grc, p_start=steam_start) "Turbine"
    annotation (Placement(transformation(extent={{-14,66},{6,86}})));
  Blocks.Add total "Generation of both"
    annotation (Placement(transformation(extent={{22,50},{42,70}})));
equation
  connect(ramp.y, to_steam.u) annotation (Line(points={{-92.7,60},{-92,60},{-92,82},{-84.8,82}}, color={0,0,127}));
  connect(to_steam.y, governor.u) annotation (Line(points={{-67.2,82},{-47,82}}, color={0,0,127}));
  connect(swing.df, governor.df)
    annotation (Line(points={{81,-40},{90,-40},{90,-12},{-56,-12},{-56,70},{-47,70}}, color={0,0,127}));
  connect(governor.valve, turbine.valve) annotation (Line(points={{-25,76},{-15,76}}, color={0,0,127}));
  connect(turbine.p, total.u1) annotation (Line(points={{7,76},{14,76},{14,66},{21,66}}, color={0,0,127}));
  connect(total.y, p_gen) annotation (Line(points={{43,60},{110,60}}, color={0,0,127}));
  annotation (
    Documentation(info="<html>
<p>The unit is that of <a href=\"modelica://GridFrequency.Areas.Thermal\">Thermal</a>, and <code>deadband</code>,
<code>u_max</code> and <code>grc</code> belong to it. A model that extends this one connects the converter's power to
<code>total.u2</code>, feeds <code>swing.p_gen</code>, and makes the three parameters above final.</p>
</html>"));
end PartialHybridArea;
