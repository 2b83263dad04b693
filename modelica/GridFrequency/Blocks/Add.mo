within GridFrequency.Blocks;
block Add "Weighted sum of two signals"
  extends Icons.Block;
  parameter Real k1 = 1 "Weight of the upper input";
  parameter Real k2 = 1 "Weight of the lower input";
  Interfaces.RealInput u1 "Upper input"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput u2 "Lower input"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput y "Sum"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  y = k1*u1 + k2*u2;
  annotation (
    Icon(graphics={
      Text(extent={{-90,85},{90,35}}, textString="%k1"),
      Text(extent={{-90,35},{90,-35}}, textString="+"),
      Text(extent={{-90,-35},{90,-85}}, textString="%k2")}),
    Documentation(info="<html>
<p><code>y = k1 u1 + k2 u2</code></p>
</html>"));
end Add;
