within GridFrequency.Interfaces;
connector BooleanInput = input Boolean "A Boolean input signal"
  annotation (
    Diagram(graphics={
      Polygon(points={{-50,50},{50,0},{-50,-50},{-50,50}}, lineColor={255,0,255},
        fillColor={255,0,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-200,130},{200,60}}, textString="%name", lineColor={255,0,255})}),
    Icon(graphics={
      Polygon(points={{-100,100},{100,0},{-100,-100},{-100,100}}, lineColor={255,0,255},
        fillColor={255,0,255}, fillPattern=FillPattern.Solid)}));
