within GridFrequency;
package Network "Tie-lines between areas, and buses"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Every tie takes <code>df_a</code>, <code>df_b</code> and <code>closed</code>, and gives <code>flow_ab</code>: see
<a href=\"modelica://GridFrequency.Interfaces.PartialTie\">PartialTie</a>. Add <code>flow_ab</code> to
<code>p_tie</code> of area a, and subtract it from <code>p_tie</code> of area b.</p>
</html>"));
end Network;
