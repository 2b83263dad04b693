within GridFrequency.Interfaces;
connector RealInput = input Real "A real input signal"
  annotation (
    Diagram(graphics={
      Polygon(points={{-50,50},{50,0},{-50,-50},{-50,50}}, lineColor={0,0,127},
        fillColor={0,0,127}, fillPattern=FillPattern.Solid),
      Text(extent={{-200,130},{200,60}}, textString="%name", lineColor={0,0,127})}),
    Icon(graphics={
      Polygon(points={{-100,100},{100,0},{-100,-100},{-100,100}}, lineColor={0,0,127},
        fillColor={0,0,127}, fillPattern=FillPattern.Solid)}));
