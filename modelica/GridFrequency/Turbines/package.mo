within GridFrequency;
package Turbines "Prime movers: from valve position to power"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Each starts in the steady state that gives <code>p_start</code>.</p>
</html>"));
end Turbines;
