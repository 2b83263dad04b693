within GridFrequency.Icons;
partial package Package "Icon of a package"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, radius=25, lineColor={128,128,128},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid)}));
end Package;
