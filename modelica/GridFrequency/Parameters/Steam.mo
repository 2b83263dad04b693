within GridFrequency.Parameters;
partial block Steam "Parameters of a steam unit with a first-order governor"
  parameter Real Kt(unit="1", min=1e-9) = 1 "Turbine gain";
  parameter Real Tt(unit="s", min=1e-6) = 0.3 "Turbine time constant";
  parameter Real Tg(unit="s", min=0) = 0 "Governor time constant; 0 for none";
  parameter Real deadband(unit="Hz", min=0) = 0 "Half-width of the governor's deadband";
  parameter Real u_max(unit="MW", min=0) = 1e30 "Limit on the governor's order, up and down; 1e30 for none";
  parameter Real grc(unit="MW/s", min=0) = 1e30 "Generation rate constraint, up and down; 1e30 for none";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Areas.Thermal\">Areas.Thermal</a>.</p>
</html>"));
end Steam;
