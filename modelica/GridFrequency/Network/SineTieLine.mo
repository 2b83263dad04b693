within GridFrequency.Network;
model SineTieLine "Tie-line whose flow is the sine of its angle, so that it can lose synchronism"
  extends Interfaces.PartialTie;
  Interfaces.RealOutput angle(unit="rad") "Angle by which a leads b, which keeps counting when poles slip"
    annotation (Placement(transformation(extent={{100,-70},{120,-50}})));
protected
  constant Real pi = 3.141592653589793 "Half a turn";
  parameter Real stiffness(unit="MW/rad") = k/(2*pi) "Slope of the flow at the scheduled angle";
  Real angle_0(unit="rad") = atan(schedule/stiffness) "Angle at the scheduled flow";
  Real x(unit="rad", start=0, fixed=true, nominal=0.1) "Angle while closed, as a deviation from angle_0";
  Real x_open(unit="rad") = kept*x - (1 - kept)*angle_0 "Angle while open, as a deviation from angle_0";
  Real shift(unit="rad") = if closed then x else x_open "Angle as a deviation from angle_0";
  Real damping(unit="MW") = 0 "Flow that answers the slip at once, which DampedSineTieLine adds";
equation
  der(x) = if closed then 2*pi*(df_a - df_b) else 0;
  angle = angle_0 + shift;
  // p_max*sin(angle) - schedule, expanded so that it is exactly zero at rest
  flow_ab = stiffness*sin(shift) + schedule*(cos(shift) - 1) + damping;
  when not closed then
    reinit(x, x_open);
  end when;
  annotation (
    Icon(graphics={
      Text(extent={{-90,-38},{90,-82}}, textString="sin")}),
    Documentation(info="<html>
<pre>angle'              = 2 &pi; (df_a - df_b)
scheduled + flow_ab = p_max sin(angle)
p_max               = sqrt(scheduled^2 + (k/(2 &pi;))^2)</pre>
<p><code>p_max</code> is chosen so that small swings are those of a <a
href=\"modelica://GridFrequency.Network.TieLine\">TieLine</a> with the same <code>k</code>. By default it is 173 MW.
Asked for more, the tie slips poles and the areas drift apart.</p>
<p>An open tie reports an angle of zero, and recloses in phase, as through a synchronising relay. With
<code>hold</code> it keeps its last angle.</p>
</html>"));
end SineTieLine;
