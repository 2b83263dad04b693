within GridFrequency;
package Blocks "Lags, limits and other small parts"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>The parts from which governors, turbines and areas are drawn.</p>
</html>"));
end Blocks;
