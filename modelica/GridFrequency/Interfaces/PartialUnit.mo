within GridFrequency.Interfaces;
partial block PartialUnit "The ports and parameters that every generating unit has"
  extends Icons.Block;
  parameter Real R(unit="Hz/MW", min=1e-9) = 1.2e-3 "Steady-state droop";
  parameter Real df_start(unit="Hz") = 0 "Frequency deviation at the start"
    annotation (Dialog(group="Start"));
  parameter Real p_start(unit="MW") = 0 "Power at the start"
    annotation (Dialog(group="Start"));
  Interfaces.RealInput u(unit="MW") "AGC order"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput p(unit="MW") "Power"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while any limit acts, else 0";
  annotation (
    Documentation(info="<html>
<p>A unit starts as if it had always given <code>p_start</code> at <code>df_start</code>. Its power never depends
directly on <code>u</code>.</p>
</html>"));
end PartialUnit;
