within GridFrequency.Governors;
block FirstOrder "Governor with a deadband, droop, a limit and one lag"
  extends Icons.Block;
  parameter Real R(unit="Hz/MW", min=1e-9) = 1.2e-3 "Droop";
  parameter Real Tg(unit="s", min=0) = 0 "Time constant; 0 for none";
  parameter Real deadband(unit="Hz", min=0) = 0 "Half-width of the deadband";
  parameter Real u_max(unit="MW", min=0) = 1e30 "Limit on the order, up and down";
  parameter Real valve_start(unit="MW") = 0 "Valve position at the start";
  Interfaces.RealInput u(unit="MW") "AGC order"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput valve(unit="MW") "Valve position"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") = limiter.saturated "1 while the limit acts, else 0";
  Blocks.Deadband band(width=deadband) "Deadband"
    annotation (Placement(transformation(extent={{-80,-70},{-60,-50}})));
  Blocks.Droop droop(R=R) "Primary control"
    annotation (Placement(transformation(extent={{-30,-10},{-10,10}})));
  Blocks.Limiter limiter(y_max=u_max) "Limit on the order"
    annotation (Placement(transformation(extent={{10,-10},{30,10}})));
  Blocks.Lag servo(T=Tg, y_start=valve_start) "Valve servo"
    annotation (Placement(transformation(extent={{50,-10},{70,10}})));
equation
  connect(df, band.u) annotation (Line(points={{-110,-60},{-81,-60}}, color={0,0,127}));
  connect(u, droop.u) annotation (Line(points={{-110,60},{-45,60},{-45,6},{-31,6}}, color={0,0,127}));
  connect(band.y, droop.df) annotation (Line(points={{-59,-60},{-45,-60},{-45,-6},{-31,-6}}, color={0,0,127}));
  connect(droop.order, limiter.u) annotation (Line(points={{-9,0},{9,0}}, color={0,0,127}));
  connect(limiter.y, servo.u) annotation (Line(points={{31,0},{49,0}}, color={0,0,127}));
  connect(servo.y, valve) annotation (Line(points={{71,0},{110,0}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="governor")}),
    Documentation(info="<html>
<pre>order     = clamp(u - deadzone(df, deadband)/R, &plusmn;u_max)
Tg valve' = order - valve</pre>
</html>"));
end FirstOrder;
