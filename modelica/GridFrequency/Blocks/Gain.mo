within GridFrequency.Blocks;
block Gain "Multiplies a signal by a constant"
  extends Icons.Block;
  parameter Real k = 1 "Gain";
  Interfaces.RealInput u "Signal"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y "k times the signal"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  y = k*u;
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="%k")}),
    Documentation(info="<html>
<p><code>y = k u</code></p>
</html>"));
end Gain;
