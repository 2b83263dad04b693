within GridFrequency.Examples;
model TwoAreas "Two areas and a tie under tie-line bias control, after a load step"
  extends Icons.Example;
  parameter Real ki(unit="1/s", min=0) = 0.1 "Integral gain of both areas";
  parameter Real trip_time(unit="s") = 1000 "Time at which the tie opens, by default after the run";
  Areas.Thermal a "The area whose load rises"
    annotation (Placement(transformation(extent={{-20,40},{20,80}})));
  Areas.Reheat b "Its neighbour"
    annotation (Placement(transformation(extent={{-20,-70},{20,-30}})));
  Network.TieLine tie "Tie-line from a to b"
    annotation (Placement(transformation(extent={{54,-10},{74,10}})));
  Blocks.Step load_a(height=100, at=1) "Load of a"
    annotation (Placement(transformation(extent={{-56,46},{-44,58}})));
  Blocks.Step load_b(height=0, at=1) "Load of b"
    annotation (Placement(transformation(extent={{-56,-64},{-44,-52}})));
  Blocks.Gain export_b(k=-1) "What a exports, b imports"
    annotation (Placement(transformation(extent={{-56,-90},{-44,-78}})));
  Blocks.TieLineBias agc_a(ki=ki, bias=1/a.Kp + 1/a.R) "AGC of a"
    annotation (Placement(transformation(extent={{-74,64},{-58,80}})));
  Blocks.TieLineBias agc_b(ki=ki, bias=1/b.Kp + 1/b.R) "AGC of b"
    annotation (Placement(transformation(extent={{-74,-46},{-58,-30}})));
equation
  tie.closed = time < trip_time;
  connect(load_a.y, a.p_load) annotation (Line(points={{-43.4,52},{-22,52}}, color={0,0,127}));
  connect(load_b.y, b.p_load) annotation (Line(points={{-43.4,-58},{-22,-58}}, color={0,0,127}));
  connect(agc_a.u, a.u) annotation (Line(points={{-57.2,72},{-22,72}}, color={0,0,127}));
  connect(agc_b.u, b.u) annotation (Line(points={{-57.2,-38},{-22,-38}}, color={0,0,127}));
  connect(a.df, tie.df_a) annotation (Line(points={{22,52},{40,52},{40,6},{53,6}}, color={0,0,127}));
  connect(b.df, tie.df_b) annotation (Line(points={{22,-58},{40,-58},{40,-6},{53,-6}}, color={0,0,127}));
  connect(a.df, agc_a.df)
    annotation (Line(points={{22,52},{40,52},{40,96},{-84,96},{-84,76.8},{-74.8,76.8}}, color={0,0,127}));
  connect(b.df, agc_b.df)
    annotation (Line(points={{22,-58},{40,-58},{40,-14},{-84,-14},{-84,-33.2},{-74.8,-33.2}}, color={0,0,127}));
  connect(tie.flow_ab, a.p_tie)
    annotation (Line(points={{75,0},{86,0},{86,26},{-32,26},{-32,44},{-22,44}}, color={0,0,127}));
  connect(tie.flow_ab, agc_a.p_tie)
    annotation (Line(points={{75,0},{86,0},{86,26},{-84,26},{-84,67.2},{-74.8,67.2}}, color={0,0,127}));
  connect(tie.flow_ab, export_b.u)
    annotation (Line(points={{75,0},{86,0},{86,-96},{-66,-96},{-66,-84},{-56.6,-84}}, color={0,0,127}));
  connect(export_b.y, b.p_tie) annotation (Line(points={{-43.4,-84},{-32,-84},{-32,-66},{-22,-66}}, color={0,0,127}));
  connect(export_b.y, agc_b.p_tie)
    annotation (Line(points={{-43.4,-84},{-32,-84},{-32,-70},{-84,-70},{-84,-42.8},{-74.8,-42.8}}, color={0,0,127}));
  annotation (
    experiment(StopTime=80, Interval=0.02, Tolerance=1e-8),
    Documentation(info="<html>
<p>The load of area <code>a</code> rises by 100 MW at 1 s. Plot <code>a.df</code>, <code>b.df</code> and
<code>tie.flow_ab</code>: both areas slow down, and <code>b</code> helps over the tie. The AGC of <code>a</code>
then takes over the whole load, and frequency and flow return to schedule.</p>
<p>Set <code>trip_time</code> to 3 to lose the tie while it is helping, or change the class of an area to try
another plant.</p>
</html>"));
end TwoAreas;
