within GridFrequency.Network;
model TieLine "Linear tie-line with a breaker"
  extends Interfaces.PartialTie;
protected
  Real x(unit="MW", start=0, fixed=true) "Flow while closed, as a deviation from schedule";
  Real flow_open(unit="MW") = kept*x - (1 - kept)*schedule "Flow while open, as a deviation from schedule";
  Real damping(unit="MW") = 0 "Flow that answers the slip at once, which DampedTieLine adds";
equation
  der(x) = if closed then k*(df_a - df_b) else 0;
  flow_ab = (if closed then x else flow_open) + damping;
  when not closed then
    reinit(x, flow_open);
  end when;
  annotation (
    Icon(graphics={
      Text(extent={{-90,-38},{90,-82}}, textString="k/s")}),
    Documentation(info="<html>
<p>While the tie is closed, <code>flow_ab' = k (df_a - df_b)</code>, where <code>k</code> is 2&pi; times the
synchronising coefficient in MW/rad. <a href=\"modelica://GridFrequency.Interfaces.PartialTie\">PartialTie</a>
describes the breaker.</p>
</html>"));
end TieLine;
