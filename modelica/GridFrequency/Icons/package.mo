within GridFrequency;
package Icons "Shared icons"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Extend one of these classes to take its icon.</p>
</html>"));
end Icons;
