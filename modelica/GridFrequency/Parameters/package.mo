within GridFrequency;
package Parameters "Parameters that a unit and its area share"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Each set is declared once here, and inherited by the unit and by the area that holds it. Limits are deviations
from schedule, for 2000 MW of plant at half load. To convert a per-unit limit, multiply it by the rating and
subtract the scheduled output.</p>
</html>"));
end Parameters;
