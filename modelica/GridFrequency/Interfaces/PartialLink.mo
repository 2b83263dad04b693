within GridFrequency.Interfaces;
partial model PartialLink "The ports and the schedule of any link between two areas, AC or DC"
  extends Icons.Block;
  parameter Real scheduled(unit="MW") = 0 "Scheduled flow from a to b, which is lost when the tie opens";
  Interfaces.RealInput df_a(unit="Hz", start=0) "Frequency deviation at end a"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df_b(unit="Hz", start=0) "Frequency deviation at end b"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.BooleanInput closed(start=true) "State of the breaker"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput flow_ab(unit="MW") "Flow from a to b, as a deviation from schedule"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
protected
  // Not a parameter with fixed=false, which makes OpenModelica 1.16 export no dependencies.
  discrete Real schedule(unit="MW") "The schedule in force: none if the tie starts open";
equation
  when initial() then
    schedule = if closed then scheduled else 0;
  end when;
  annotation (
    Documentation(info="<html>
<p>A link that starts open is no part of the operating point, so <code>scheduled</code> is taken as zero for the
whole run, and the grid starts at rest.</p>
</html>"));
end PartialLink;
