within GridFrequency.Blocks;
block Lag "First-order lag whose time constant may be zero"
  extends Icons.Block;
  parameter Real T(unit="s", min=0) = 1 "Time constant; 0 passes the input through";
  parameter Real y_start = 0 "Output at the start, if T > 0";
  Interfaces.RealInput u "Signal"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y "Lagged signal"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  parameter Real lagged = if T > 0 then 1 else 0 "1 with a lag, 0 without";
  Real x(start=y_start, fixed=true) "State, idle if T = 0";
equation
  der(x) = lagged*(u - x)/max(T, 1e-30);
  y = lagged*x + (1 - lagged)*u;
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="1/(1+sT)")}),
    Documentation(info="<html>
<p>The choice between lag and no lag is arithmetic. A compiler may settle <code>if T &gt; 0 then x else u</code>
once and for all, and <code>T</code> could then no longer be set in the FMU.</p>
</html>"));
end Lag;
