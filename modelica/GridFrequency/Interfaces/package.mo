within GridFrequency;
package Interfaces "Connectors, and what all areas and all ties share"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Extend <code>PartialArea</code> or <code>PartialTie</code> to write a plant that can stand in for one of this
library.</p>
</html>"));
end Interfaces;
