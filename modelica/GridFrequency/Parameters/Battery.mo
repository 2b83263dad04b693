within GridFrequency.Parameters;
partial block Battery "Parameters of a grid-following battery"
  extends Storage;
  parameter Real Tf(unit="s", min=1e-6) = 0.1 "Time constant of the filter that measures the rate of change of df";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Battery\">Units.Battery</a>.</p>
</html>"));
end Battery;
