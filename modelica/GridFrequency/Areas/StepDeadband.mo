within GridFrequency.Areas;
model StepDeadband "Thermal area whose governor answers the whole deviation once it leaves the deadband"
  extends Thermal(deadband=0.036, governor(redeclare Blocks.StepDeadband band(width=deadband, edge=edge)));
  parameter Real edge(unit="Hz", min=1e-6) = 1e-3 "Width of the ramp that stands in for the jump";
  annotation (
    Icon(graphics={
      Line(points={{50,25},{65,25},{65,60},{85,75}}, color={0,0,127})}),
    Documentation(info="<html>
<p>Beyond the band the droop is exactly <code>R</code>, whereas <a
href=\"modelica://GridFrequency.Areas.Thermal\">Thermal</a> gives <code>deadband/R</code> less. <a
href=\"modelica://GridFrequency.Blocks.StepDeadband\">Blocks.StepDeadband</a> explains the edge.</p>
</html>"));
end StepDeadband;
