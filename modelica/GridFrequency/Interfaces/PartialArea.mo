within GridFrequency.Interfaces;
partial model PartialArea "The ports, parameters and rotating mass that every area has"
  extends Icons.Block;
  parameter Real Kp(unit="Hz/MW", min=1e-9) = 0.06 "Static gain of the area: the inverse of load damping";
  parameter Real Tp(unit="s", min=1e-6) = 24 "Time constant of the area";
  parameter Real R(unit="Hz/MW", min=1e-9) = 1.2e-3 "Steady-state droop of the whole area";
  parameter Real df_start(unit="Hz") = 0 "Frequency deviation at the start"
    annotation (Dialog(group="Start"));
  parameter Real p_gen_start(unit="MW") = 0 "Generation at the start"
    annotation (Dialog(group="Start"));
  Interfaces.RealInput u(unit="MW", start=0) "AGC order"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput p_load(unit="MW", start=0) "Load"
    annotation (Placement(transformation(extent={{-120,-50},{-100,-30}})));
  Interfaces.RealInput p_tie(unit="MW", start=0) "Net export over the ties"
    annotation (Placement(transformation(extent={{-120,-90},{-100,-70}})));
  Interfaces.RealOutput df(unit="Hz") "Deviation from nominal frequency"
    annotation (Placement(transformation(extent={{100,-50},{120,-30}})));
  Interfaces.RealOutput p_gen(unit="MW") "Generation"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
  Interfaces.RealOutput saturated(unit="1") "1 while any limit acts, else 0"
    annotation (Placement(transformation(extent={{100,-90},{120,-70}})));
  Blocks.Swing swing(Kp=Kp, Tp=Tp, df_start=df_start) "Rotating mass and load damping"
    annotation (Placement(transformation(extent={{60,-50},{80,-30}})));
equation
  connect(p_load, swing.p_load) annotation (Line(points={{-110,-40},{59,-40}}, color={0,0,127}));
  connect(p_tie, swing.p_tie) annotation (Line(points={{-110,-80},{50,-80},{50,-46},{59,-46}}, color={0,0,127}));
  connect(swing.df, df) annotation (Line(points={{81,-40},{110,-40}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Ellipse(extent={{-40,75},{40,-5}}, lineColor={0,0,127}),
      Line(points={{-25,35},{-12,60},{12,10},{25,35}}, color={0,0,127}, smooth=Smooth.Bezier)}),
    Documentation(info="<html>
<p>All signals are deviations from schedule. A model that extends this one connects its generation to
<code>p_gen</code> and <code>swing.p_gen</code>, and gives <code>saturated</code> an equation.</p>
<p>It also keeps two promises. <code>df</code> and <code>p_gen</code> depend on states alone, never directly on an
input. And it starts at exactly <code>df_start</code> and <code>p_gen_start</code>, its other states where they
would settle if those two had always held, so that it can take over from another model in mid-run.</p>
</html>"));
end PartialArea;
