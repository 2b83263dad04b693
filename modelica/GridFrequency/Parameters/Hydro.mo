within GridFrequency.Parameters;
partial block Hydro "Parameters of a hydro unit"
  parameter Real Rt(unit="Hz/MW", min=1e-9) = 12.5e-3 "Transient droop";
  parameter Real Tr(unit="s", min=1e-6) = 12 "Reset time of the transient droop";
  parameter Real Tg(unit="s", min=1e-6) = 0.5 "Time constant of the gate servo";
  parameter Real Tw(unit="s", min=1e-6) = 1 "Water starting time at the scheduled load";
  parameter Real Gmax(unit="MW", min=0) = 1000 "Upper gate limit, from schedule";
  parameter Real Gmin(unit="MW", max=0) = -1000 "Lower gate limit, from schedule";
  parameter Real gate_rate(unit="MW/s", min=0) = 200 "Fastest movement of the gate, either way";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Hydro\">Units.Hydro</a>.</p>
</html>"));
end Hydro;
