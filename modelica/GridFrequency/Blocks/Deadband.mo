within GridFrequency.Blocks;
block Deadband "Ignores small frequency deviations, and starts from zero beyond them"
  extends Icons.Block;
  parameter Real width(unit="Hz", min=0) = 0 "Half-width of the band";
  Interfaces.RealInput u(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y(unit="Hz") "The part of it beyond the band"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  y = u - min(max(u, -width), width);
  annotation (
    Icon(graphics={
      Line(points={{-80,0},{80,0}}, color={192,192,192}),
      Line(points={{0,-80},{0,80}}, color={192,192,192}),
      Line(points={{-80,-50},{-30,0},{30,0},{80,50}}, color={0,0,127})}),
    Documentation(info="<html>
<p>The no-step deadband: the output is continuous, and falls short of the input by <code>width</code> outside the
band.</p>
</html>"));
end Deadband;
