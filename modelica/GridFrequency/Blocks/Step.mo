within GridFrequency.Blocks;
block Step "A signal that steps once"
  extends Icons.Block;
  parameter Real height = 1 "Value after the step";
  parameter Real at(unit="s") = 0 "Time of the step";
  Interfaces.RealOutput y "Zero, then height"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  y = if time < at then 0 else height;
  annotation (
    Icon(graphics={
      Line(points={{-80,-50},{-10,-50},{-10,50},{80,50}}, color={0,0,127})}),
    Documentation(info="<html>
<p>A load step for examples.</p>
</html>"));
end Step;
