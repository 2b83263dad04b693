within GridFrequency;
package Examples "Models to open and simulate"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Open one in OMEdit and press Simulate.</p>
</html>"));
end Examples;
