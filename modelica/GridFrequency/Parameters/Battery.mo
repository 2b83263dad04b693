within GridFrequency.Parameters;
partial block Battery "Parameters of a battery"
  parameter Real p_max(unit="MW", min=0) = 100 "Rating of the converter, either way";
  parameter Real capacity(unit="MW.h", min=1e-9) = 50 "Usable energy";
  parameter Real Tb(unit="s", min=1e-6) = 0.05 "Time constant of the converter";
  parameter Real Mb(unit="MW.s/Hz", min=0) = 80 "Synthetic inertia, to compare with the area's own Tp/Kp";
  parameter Real Tf(unit="s", min=1e-6) = 0.1 "Time constant of the filter that measures the rate of change of df";
  parameter Real soc_start(unit="1", min=0, max=1) = 0.5 "State of charge at the start"
    annotation (Dialog(group="Start"));
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Battery\">Units.Battery</a>.</p>
</html>"));
end Battery;
