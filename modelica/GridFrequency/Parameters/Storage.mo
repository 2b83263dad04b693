within GridFrequency.Parameters;
partial block Storage "Parameters of any battery and its converter"
  parameter Real p_max(unit="MW", min=0) = 100 "Rating of the converter, either way";
  parameter Real capacity(unit="MW.h", min=1e-9) = 50 "Usable energy";
  parameter Real Tb(unit="s", min=1e-6) = 0.05 "Time constant of the converter";
  parameter Real Mb(unit="MW.s/Hz", min=0) = 80 "Synthetic inertia, to compare with the area's own Tp/Kp";
  parameter Real soc_start(unit="1", min=0, max=1) = 0.5 "State of charge at the start"
    annotation (Dialog(group="Start"));
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Battery\">Units.Battery</a>.</p>
</html>"));
end Storage;
