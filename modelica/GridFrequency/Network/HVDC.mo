within GridFrequency.Network;
model HVDC "DC link with a set point, a power limit and optional frequency support"
  extends Interfaces.PartialLink;
  parameter Real p_max(unit="MW", min=0) = 500 "Limit on the whole flow, either way";
  parameter Real Kf(unit="MW/Hz", min=0) = 0 "Frequency support: more flows towards the end with the lower frequency";
  parameter Real T(unit="s", min=1e-6) = 0.1 "Time constant of the converters";
  parameter Real loss(unit="1", min=0, max=0.5) = 0 "Share of the flow that is lost on the way";
  Interfaces.RealInput p_set(unit="MW", start=0) "Set point, as a deviation from schedule"
    annotation (Placement(transformation(extent={{-120,-100},{-100,-80}})));
  Interfaces.RealOutput flow_set(unit="MW") "What flow_ab would be without frequency support"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
  output Real loss_a(unit="MW") "Losses while a receives, as a deviation from schedule";
  output Real loss_b(unit="MW") "Losses while b receives, as a deviation from schedule";
  output Real saturated(unit="1") "1 while the limit acts, else 0";
protected
  Real x(unit="MW", start=0, fixed=true) "flow_ab while closed";
  Real x_set(unit="MW", start=0, fixed=true) "flow_set while closed";
  Real order(unit="MW") = p_set + Kf*(df_a - df_b) "Flow asked for, as a deviation from schedule";
equation
  assert(abs(scheduled) <= p_max, "The scheduled flow is beyond p_max: raise p_max.");
  der(x) = if closed then (min(max(order, -p_max - schedule), p_max - schedule) - x)/T else 0;
  der(x_set) = if closed then (min(max(p_set, -p_max - schedule), p_max - schedule) - x_set)/T else 0;
  flow_ab = if closed then x else -schedule;
  flow_set = if closed then x_set else -schedule;
  loss_a = loss*(max(-schedule - flow_ab, 0) - max(-schedule, 0));
  loss_b = loss*(max(schedule + flow_ab, 0) - max(schedule, 0));
  saturated = noEvent(if closed and abs(schedule + order) > p_max then 1 else 0);
  when not closed then
    reinit(x, -schedule);
    reinit(x_set, -schedule);
  end when;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-80,50},{-40,10}}, lineColor={0,0,127}),
      Rectangle(extent={{40,50},{80,10}}, lineColor={0,0,127}),
      Line(points={{-40,30},{40,30}}, color={0,0,127}),
      Text(extent={{-90,-28},{90,-72}}, textString="HVDC")}),
    Documentation(info="<html>
<pre>T P' = clamp(scheduled + p_set + Kf (df_a - df_b), &plusmn;p_max) - P,   flow_ab = P - scheduled</pre>
<p><code>P</code> is the power that the sending end gives. The link does not synchronise its ends. A blocked link
carries nothing, and starts again from zero. Its support is the frequency-sensitive mode of Commission Regulation (EU)
2016/1447, on the difference of the two frequencies and with no deadband. The defaults are round figures.</p>
</html>"));
end HVDC;
