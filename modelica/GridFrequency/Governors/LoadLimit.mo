within GridFrequency.Governors;
block LoadLimit "Holds a gas turbine's fuel order below what its exhaust temperature allows"
  extends Icons.Block;
  parameter Real AT(unit="MW", min=0) = 800 "Load limit at the ambient temperature, above schedule";
  parameter Real KT(unit="1", min=0) = 2 "Gain of the temperature limiter";
  Interfaces.RealInput order(unit="MW") "Power asked for"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput exhaust(unit="MW") "Exhaust temperature, as the load that sustains it"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput y(unit="MW") "The lower of the order and the limit"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while the limit acts, else 0";
protected
  Real limit(unit="MW") = AT + KT*(AT - exhaust) "Highest order allowed";
equation
  y = min(order, limit);
  saturated = noEvent(if order > limit then 1 else 0);
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="min")}),
    Documentation(info="<html>
<p>The low-value gate of GAST. A cool turbine may exceed <code>AT</code> for a while; a hot one settles at
<code>AT</code>.</p>
</html>"));
end LoadLimit;
