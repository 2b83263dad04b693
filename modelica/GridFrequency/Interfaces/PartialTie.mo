within GridFrequency.Interfaces;
partial model PartialTie "The ports, parameters and breaker that every tie-line has"
  extends PartialLink;
  parameter Real k(unit="MW/(Hz.s)", min=1e-9) = 1090 "Synchronising coefficient at the scheduled flow, times 2 pi";
  parameter Boolean hold = false "Keep the last flow while open, and reclose from it";
protected
  parameter Real kept = if hold then 1 else 0 "Share of the flow that survives opening";
  annotation (
    Icon(graphics={
      Line(points={{-80,30},{-80,-30}}, color={0,0,127}),
      Line(points={{80,30},{80,-30}}, color={0,0,127}),
      Line(points={{-80,0},{-25,0},{20,28}}, color={0,0,127}),
      Line(points={{25,0},{80,0}}, color={0,0,127})}),
    Documentation(info="<html>
<p>The actual flow is <code>scheduled + flow_ab</code>. An open tie carries nothing, so <code>flow_ab =
-scheduled</code>, and it recloses from zero actual flow. With <code>hold</code>, it keeps its last flow instead and
recloses from that.</p>
</html>"));
end PartialTie;
