within GridFrequency.Turbines;
block NonReheat "Steam turbine with one lag and a generation rate constraint"
  extends Icons.Block;
  parameter Real Kt(unit="1", min=1e-9) = 1 "Gain";
  parameter Real Tt(unit="s", min=1e-6) = 0.3 "Time constant";
  parameter Real grc(unit="MW/s", min=0) = 1e30 "Limit on the rate of change of power, up and down";
  parameter Real p_start(unit="MW") = 0 "Power at the start";
  Interfaces.RealInput valve(unit="MW") "Valve position"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput p(unit="MW", start=p_start, fixed=true) "Power"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while the rate limit acts, else 0";
protected
  Real rate(unit="MW/s") = (Kt*valve - p)/Tt "Rate of change without the limit";
equation
  der(p) = min(max(rate, -grc), grc);
  saturated = noEvent(if abs(rate) > grc then 1 else 0);
  annotation (
    Icon(graphics={
      Polygon(points={{-60,25},{60,65},{60,-65},{-60,-25},{-60,25}}, lineColor={0,0,127})}),
    Documentation(info="<html>
<pre>p' = clamp((Kt valve - p)/Tt, &plusmn;grc)</pre>
</html>"));
end NonReheat;
