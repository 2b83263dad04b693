within GridFrequency.Blocks;
block Swing "Frequency deviation of one area, lumped into a single rotating mass"
  extends Icons.Block;
  parameter Real Kp(unit="Hz/MW", min=1e-9) = 0.06 "Static gain: the inverse of load damping";
  parameter Real Tp(unit="s", min=1e-6) = 24 "Time constant";
  parameter Real df_start(unit="Hz") = 0 "Deviation at the start";
  Interfaces.RealInput p_gen(unit="MW") "Generation"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput p_load(unit="MW") "Load"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealInput p_tie(unit="MW") "Net export"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput df(unit="Hz", start=df_start, fixed=true, nominal=0.1) "Deviation from nominal frequency"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  der(df) = (Kp*(p_gen - p_load - p_tie) - df)/Tp;
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="Kp/(1+sTp)")}),
    Documentation(info="<html>
<p>All machines swing together, and the deviation is small. With load damping <code>D</code> in MW/Hz and inertia
<code>H</code> in s on a rating <code>S</code> in MW, <code>Kp = 1/D</code> and <code>Tp = 2 H S/(f0 D)</code>.</p>
</html>"));
end Swing;
