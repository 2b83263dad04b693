within GridFrequency.Blocks;
block Servo "Lag with limits on its speed and its travel, which does not wind up"
  extends Icons.Block;
  parameter Real T(unit="s", min=1e-6) = 0.5 "Time constant";
  parameter Real y_max(unit="MW") = 1e30 "Upper stop";
  parameter Real y_min(unit="MW") = -1e30 "Lower stop";
  parameter Real rate_max(unit="MW/s", min=0) = 1e30 "Fastest opening";
  parameter Real rate_min(unit="MW/s", max=0) = -rate_max "Fastest closing";
  parameter Real y_start(unit="MW") = 0 "Position at the start";
  Interfaces.RealInput u(unit="MW") "Position asked for"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y(unit="MW", start=y_start, fixed=true) "Position"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while a limit acts, else 0";
protected
  constant Real T_stop(unit="s") = 0.01 "Time constant with which the servo runs into a stop";
  Real free(unit="MW/s") = (u - y)/T "Speed without limits";
  Real cushioned(unit="MW/s") = min(max(free, (y_min - y)/T_stop), (y_max - y)/T_stop) "Speed that the stops allow";
  Real rate(unit="MW/s") = min(max(cushioned, rate_min), rate_max) "Speed";
equation
  der(y) = rate;
  saturated = noEvent(if abs(rate - free) > 0 then 1 else 0);
  annotation (
    Icon(graphics={
      Line(points={{-80,0},{80,0}}, color={192,192,192}),
      Line(points={{-80,-60},{-50,-60},{0,40},{15,55},{30,60},{80,60}}, color={0,0,127})}),
    Documentation(info="<html>
<p>The servo leaves a stop as soon as its input comes back inside. The stops are cushioned over the last 10 ms of
travel, which keeps the derivative continuous and needs no events. A servo that starts beyond a stop starts there
all the same, and then returns to it.</p>
</html>"));
end Servo;
