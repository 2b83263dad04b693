within GridFrequency;
package Areas "Control areas, each of which can stand in for any other"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>Every area takes <code>u</code>, <code>p_load</code> and <code>p_tie</code>, and gives <code>df</code>,
<code>p_gen</code> and <code>saturated</code>: see <a
href=\"modelica://GridFrequency.Interfaces.PartialArea\">PartialArea</a>. The defaults describe an area of 2000
MW.</p>
</html>"));
end Areas;
