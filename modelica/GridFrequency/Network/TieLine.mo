within GridFrequency.Network;
model TieLine "Linear tie-line with a breaker"
  extends Interfaces.PartialTie;
  parameter Real Td(unit="s", min=0) = 0 "Damping: the flow gains Td k (df_a - df_b), as damper windings give";
protected
  Real x(unit="MW", start=0, fixed=true) "Synchronising flow, as a deviation from schedule";
  Real flow_open(unit="MW") = kept*x - (1 - kept)*schedule "Flow while open, as a deviation from schedule";
equation
  der(x) = if closed then k*(df_a - df_b) else 0;
  flow_ab = if closed then x + Td*k*(df_a - df_b) else flow_open;
  when not closed then
    reinit(x, flow_open);
  end when;
  annotation (
    Icon(graphics={
      Text(extent={{-90,-38},{90,-82}}, textString="k/s")}),
    Documentation(info="<html>
<pre>flow_ab = k &int;(df_a - df_b) dt + Td k (df_a - df_b)</pre>
<p>This holds while the tie is closed. <code>k</code> is 2&pi; times the synchronising coefficient in MW/rad. Damper
windings answer the slip between machines and not their common frequency, so <code>Td</code> belongs to the tie. <a
href=\"modelica://GridFrequency.Interfaces.PartialTie\">PartialTie</a> describes the breaker.</p>
</html>"));
end TieLine;
