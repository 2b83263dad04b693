within GridFrequency.Interfaces;
partial model PartialRampedArea "An area whose AGC order passes a ramp limit"
  extends PartialArea;
  parameter Real agc_rate(unit="MW/s", min=0) = 1e30 "Ramp limit on the AGC order alone, up and down; 1e30 for none";
  Blocks.RampLimit ramp(rate=agc_rate) "Ramp limit on u"
    annotation (Placement(transformation(extent={{-99,57},{-93,63}})));
equation
  connect(u, ramp.u) annotation (Line(points={{-110,60},{-99.3,60}}, color={0,0,127}));
  annotation (
    Documentation(info="<html>
<p>A model that extends this one gives its units <code>ramp.y</code> in place of <code>u</code>, and sets
<code>ramp.y_start</code> to the order that would hold <code>p_gen_start</code> at <code>df_start</code>. The limit
leaves primary control alone, unlike a turbine's rate constraint. It is a rule of dispatch, so it does not count towards
<code>saturated</code>.</p>
</html>"));
end PartialRampedArea;
