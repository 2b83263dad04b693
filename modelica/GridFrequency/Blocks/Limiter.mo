within GridFrequency.Blocks;
block Limiter "Keeps a signal between two limits"
  extends Icons.Block;
  parameter Real y_max = 1e30 "Upper limit";
  parameter Real y_min = -y_max "Lower limit";
  Interfaces.RealInput u "Signal"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y "Limited signal"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while a limit acts, else 0";
equation
  y = min(max(u, y_min), y_max);
  saturated = noEvent(if u > y_max or u < y_min then 1 else 0);
  annotation (
    Icon(graphics={
      Line(points={{-80,0},{80,0}}, color={192,192,192}),
      Line(points={{0,-80},{0,80}}, color={192,192,192}),
      Line(points={{-80,-50},{-40,-50},{40,50},{80,50}}, color={0,0,127})}),
    Documentation(info="<html>
<p>A static limit, which causes no events.</p>
</html>"));
end Limiter;
