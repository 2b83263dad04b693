within GridFrequency.Units;
block Solar "Solar plant, whose droop and synthetic inertia both come from its headroom"
  extends Interfaces.PartialConverter;
protected
  Real asked(unit="MW") = order - Mc*rocof "Power asked of the converter";
equation
  der(p) = (min(max(asked, least), most) - p)/Tc;
  saturated = noEvent(if asked > most or asked < least then 1 else 0);
  annotation (
    Icon(graphics={
      Polygon(points={{-70,-40},{-35,40},{70,40},{35,-40},{-70,-40}}, lineColor={0,0,127}),
      Line(points={{-52,0},{52,0}}, color={0,0,127}),
      Line(points={{-17,-40},{17,40}}, color={0,0,127})}),
    Documentation(info="<html>
<pre>Tc P' = clamp((1 - headroom) available - Kc df - Mc s/(1 + s Tf) df, 0, available) - P</pre>
<p>Here <code>P</code> and <code>available</code> are absolute. The plant stores no energy. The model is the
active-power path of a de-loaded plant as Dreidy, Mokhlis and Mekhilef review it in \"Inertia response and frequency
control techniques for renewable energy sources\". The defaults are round figures.</p>
</html>"));
end Solar;
