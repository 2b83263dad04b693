within GridFrequency.Interfaces;
partial model PartialTie "The ports, parameters and breaker that every tie-line has"
  extends Icons.Block;
  parameter Real k(unit="MW/(Hz.s)", min=1e-9) = 1090 "Synchronising coefficient at the scheduled flow, times 2 pi";
  parameter Real scheduled(unit="MW") = 0 "Scheduled flow from a to b, which is lost when the tie opens";
  parameter Boolean hold = false "Keep the last flow while open, and reclose from it";
  Interfaces.RealInput df_a(unit="Hz", start=0) "Frequency deviation at end a"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df_b(unit="Hz", start=0) "Frequency deviation at end b"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.BooleanInput closed(start=true) "State of the breaker"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput flow_ab(unit="MW") "Flow from a to b, as a deviation from schedule"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  parameter Real kept = if hold then 1 else 0 "Share of the flow that survives opening";
  // Not a parameter with fixed=false, which makes OpenModelica 1.16 export no dependencies.
  discrete Real schedule(unit="MW") "The schedule in force: none if the tie starts open";
equation
  when initial() then
    schedule = if closed then scheduled else 0;
  end when;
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
<p>A tie that starts open is no part of the operating point, so <code>scheduled</code> is taken as zero for the
whole run, and the grid starts at rest.</p>
</html>"));
end PartialTie;
