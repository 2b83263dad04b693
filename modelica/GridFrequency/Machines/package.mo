within GridFrequency;
package Machines "Synchronous machines, their controls and the network between them, for rotor-angle studies"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Each <a href=\"modelica://GridFrequency.Machines.Generator\">Generator</a> gives its internal voltage to one
<a href=\"modelica://GridFrequency.Machines.ReducedNetwork\">ReducedNetwork</a>, and gets its current back. Both are
phasors in a frame that turns at nominal frequency, in per unit on the network's base.</p>
<p>A generator starts at rest on the voltage and power that a power flow found at its terminal.</p>
</html>"));
end Machines;
