within GridFrequency;
package Icons "Shared icons"
  extends Icons.Package;
  // Not in a file of its own: Package.mo would be this very file on a disk that ignores case.
  partial package Package "Icon of a package"
    annotation (
      Icon(graphics={
        Rectangle(extent={{-100,100},{100,-100}}, radius=25, lineColor={128,128,128},
          fillColor={245,245,245}, fillPattern=FillPattern.Solid)}));
  end Package;
  annotation (
    Documentation(info="<html>
<p>Extend one of these classes to take its icon.</p>
</html>"));
end Icons;
