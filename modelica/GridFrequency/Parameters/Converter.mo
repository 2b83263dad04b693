within GridFrequency.Parameters;
partial block Converter "Parameters of wind or solar plant behind a converter"
  parameter Real headroom(unit="1", min=0, max=0.9) = 0 "Share of the available power that is held back";
  parameter Real Kc(unit="MW/Hz", min=0) = 0 "Gain of the converter's droop, which can raise power only with headroom";
  parameter Real Mc(unit="MW.s/Hz", min=0) = 0 "Synthetic inertia";
  parameter Real Tc(unit="s", min=1e-6) = 0.05 "Time constant of the converter";
  parameter Real Tf(unit="s", min=1e-6) = 0.1 "Time constant of the filter that measures the rate of change of df";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Solar\">Units.Solar</a> and <a
href=\"modelica://GridFrequency.Units.Wind\">Units.Wind</a>.</p>
</html>"));
end Converter;
