within GridFrequency.Blocks;
block StepDeadband "Ignores small frequency deviations, and passes larger ones whole"
  extends Icons.Block;
  parameter Real width(unit="Hz", min=0) = 0 "Half-width of the band";
  parameter Real edge(unit="Hz", min=1e-6) = 1e-3 "Width of the ramp that stands in for the jump";
  Interfaces.RealInput u(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y(unit="Hz") "Zero within the band, and u beyond its edge"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  Real beyond(unit="Hz") = u - min(max(u, -width), width) "The part of u beyond the band";
equation
  y = beyond + width*min(max(beyond/edge, -1), 1);
  annotation (
    Icon(graphics={
      Line(points={{-80,0},{80,0}}, color={192,192,192}),
      Line(points={{0,-80},{0,80}}, color={192,192,192}),
      Line(points={{-80,-80},{-33,-33},{-30,0},{30,0},{33,33},{80,80}}, color={0,0,127})}),
    Documentation(info="<html>
<p>The output rises from zero at <code>width</code> to the whole input at <code>width + edge</code>. A true jump has
no equilibrium for loads smaller than the jump, so a solver would switch back and forth without end. With the ramp,
the frequency comes to rest on the edge of the band.</p>
</html>"));
end StepDeadband;
