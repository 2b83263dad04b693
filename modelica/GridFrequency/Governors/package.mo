within GridFrequency;
package Governors "Speed governors: from AGC order and frequency to valve position"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>A valve or gate position is stated as the power, in MW, that it gives in the steady state.</p>
</html>"));
end Governors;
