within GridFrequency.Blocks;
block RampLimit "Lets a power order change no faster than a given rate"
  extends Icons.Block;
  parameter Real rate(unit="MW/s", min=0) = 1e30 "Fastest change, up and down; 1e30 passes the input through";
  parameter Real y_start(unit="MW") = 0 "Output at the start, if there is a limit";
  Interfaces.RealInput u(unit="MW") "Order"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y(unit="MW") "Limited order"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  constant Real T(unit="s") = 0.01 "Time constant with which the output closes the last of the gap";
  parameter Real limited = if rate < 1e29 then 1 else 0 "1 with a limit, 0 without";
  Real x(unit="MW", start=y_start, fixed=true) "State, idle without a limit";
equation
  der(x) = min(max(limited*(u - x)/T, -rate), rate);
  y = limited*x + (1 - limited)*u;
  annotation (
    Icon(graphics={
      Line(points={{-80,-50},{-40,-50},{30,50},{80,50}}, color={0,0,127})}),
    Documentation(info="<html>
<p>Within its limit the output follows the input with a lag of 10 ms, so the limit causes no event.</p>
</html>"));
end RampLimit;
