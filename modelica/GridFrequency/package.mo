within;
package GridFrequency "Plants for studies of power-system frequency control"
  extends GridFrequency.Icons.Package;
  annotation (
    version="0.1.0",
    Icon(graphics={
      Line(points={{-80,40},{-60,40},{-40,-50},{-15,10},{10,-15},{35,0},{80,0}}, color={0,0,127})}),
    Documentation(info="<html>
<p>Control areas and the tie-lines between them, to be exported as FMUs or simulated as they stand. Start with <a
href=\"modelica://GridFrequency.Examples.TwoAreas\">Examples.TwoAreas</a>.</p>
<p>Every signal is a deviation from schedule: frequency in Hz, power in MW. With its default start values and zero
inputs, every model is at rest. Only <a href=\"modelica://GridFrequency.Machines\">Machines</a> works in absolute
values. The library needs no other library.</p>
<p>Limits are written with <code>min</code>, <code>max</code> and <code>noEvent</code>, so a limit causes no event.
A limit of <code>1e30</code> means none.</p>
</html>"));
end GridFrequency;
