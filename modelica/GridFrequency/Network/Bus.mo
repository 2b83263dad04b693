within GridFrequency.Network;
model Bus "Bus with inertia, damping and an injection that follows its order at once"
  extends Icons.Block;
  parameter Real M(unit="MW.s/Hz", min=1e-9) = 10 "Inertia: 2 H S/f0 for a machine of rating S";
  parameter Real E(unit="MW/Hz", min=0) = 100 "Damping, of load and of any droop";
  parameter Real df_start(unit="Hz") = 0 "Frequency deviation at the start"
    annotation (Dialog(group="Start"));
  parameter Real p_gen_start(unit="MW") = 0 "Generation, at the start and from then on"
    annotation (Dialog(group="Start"));
  Interfaces.RealInput u(unit="MW", start=0) "Controlled injection, as from a converter or a flexible load"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput p_load(unit="MW", start=0) "Load"
    annotation (Placement(transformation(extent={{-120,-50},{-100,-30}})));
  Interfaces.RealInput p_tie(unit="MW", start=0) "Net export over the lines"
    annotation (Placement(transformation(extent={{-120,-90},{-100,-70}})));
  Interfaces.RealOutput df(unit="Hz", start=df_start, fixed=true, nominal=0.1) "Deviation from nominal frequency"
    annotation (Placement(transformation(extent={{100,-50},{120,-30}})));
  Interfaces.RealOutput p_gen(unit="MW") "Generation, which does not include u"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
equation
  p_gen = p_gen_start;
  der(df) = (p_gen + u - p_load - p_tie - E*df)/M;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-70,26},{70,14}}, lineColor={0,0,127}, fillColor={0,0,127}, fillPattern=FillPattern.Solid),
      Line(points={{-40,26},{-40,70}}, color={0,0,127}),
      Line(points={{40,26},{40,70}}, color={0,0,127}),
      Line(points={{0,14},{0,-25}}, color={0,0,127}),
      Text(extent={{-90,-38},{90,-82}}, textString="1/(Ms+E)")}),
    Documentation(info="<html>
<pre>M df' = p_gen + u - p_load - p_tie - E df</pre>
<p>Equation 1b of Zhang and Cort&eacute;s, <i>Double-layered distributed transient frequency control with regional
coordination for power networks</i>, in deviations from schedule. Their lines, equation 1a, are <a
href=\"modelica://GridFrequency.Network.TieLine\">TieLine</a>s with <code>k = 2 &pi; S/x</code>, for a reactance
<code>x</code> per unit on the base <code>S</code>.</p>
<p>A bus has the ports of an area, so either can take over from the other. It has no governor: <code>p_gen</code>
stays where it starts.</p>
</html>"));
end Bus;
