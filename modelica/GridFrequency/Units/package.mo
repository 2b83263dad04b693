within GridFrequency;
package Units "Generating units: from AGC order and frequency to power"
  extends Icons.Package;
  annotation (
    Documentation(info="<html>
<p>A unit is a governor with its prime mover. Put several in one area as <a
href=\"modelica://GridFrequency.Areas.MultiUnit\">MultiUnit</a> does.</p>
</html>"));
end Units;
