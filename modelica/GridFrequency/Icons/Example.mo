within GridFrequency.Icons;
partial model Example "Icon of a model that can be simulated as it stands"
  annotation (
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={75,138,73},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-35,55},{60,0},{-35,-55},{-35,55}}, lineColor={75,138,73},
        fillColor={75,138,73}, fillPattern=FillPattern.Solid)}));
end Example;
