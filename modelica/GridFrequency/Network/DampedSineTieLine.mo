within GridFrequency.Network;
model DampedSineTieLine "Sine tie-line with the damping of the machines at its ends"
  extends SineTieLine(damping=if closed then Td*k*(df_a - df_b) else 0);
  parameter Real Td(unit="s", min=0) = 0.1 "Damping: the flow gains Td k (df_a - df_b), as damper windings give";
  annotation (
    Icon(graphics={
      Text(extent={{-90,82},{90,48}}, textString="Td")}),
    Documentation(info="<html>
<p>While it is closed, this tie carries <code>Td k (df_a - df_b)</code> more than a <a
href=\"modelica://GridFrequency.Network.SineTieLine\">SineTieLine</a>. Damper windings answer the slip between
machines and not their common frequency, so <code>Td</code> belongs to the tie.</p>
<p>It is a class of its own because its flow depends directly on its inputs, which costs an FMI master more calls.</p>
</html>"));
end DampedSineTieLine;
