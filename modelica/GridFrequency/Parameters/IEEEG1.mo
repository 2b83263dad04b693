within GridFrequency.Parameters;
partial block IEEEG1 "Parameters of an IEEEG1 steam unit"
  parameter Real T1(unit="s", min=0) = 0 "Governor lag; 0 for none";
  parameter Real T2(unit="s", min=0) = 0 "Governor lead; needs T1 > 0";
  parameter Real T3(unit="s", min=1e-6) = 0.1 "Time constant of the valve positioner";
  parameter Real Uo(unit="MW/s", min=0) = 2000 "Fastest opening of the valve";
  parameter Real Uc(unit="MW/s", max=0) = -20000 "Fastest closing of the valve";
  parameter Real Pmax(unit="MW", min=0) = 1000 "Upper valve limit, from schedule";
  parameter Real Pmin(unit="MW", max=0) = -1000 "Lower valve limit, from schedule";
  parameter Real T4(unit="s", min=0) = 0.3 "Time constant of the steam chest; 0 for none";
  parameter Real T5(unit="s", min=0) = 5 "Time constant of the second stage; 0 for none";
  parameter Real T6(unit="s", min=0) = 0.5 "Time constant of the third stage; 0 for none";
  parameter Real T7(unit="s", min=0) = 0 "Time constant of the fourth stage; 0 for none";
  parameter Real K1(unit="1", min=0, max=1) = 0.2 "Fraction of the power after T4, with K2 of a second shaft";
  parameter Real K3(unit="1", min=0, max=1) = 0.3 "Fraction of the power after T5, with K4 of a second shaft";
  parameter Real K5(unit="1", min=0, max=1) = 0.5 "Fraction of the power after T6, with K6 of a second shaft";
  parameter Real K7(unit="1", min=0, max=1) = 0 "Fraction of the power after T7, with K8 of a second shaft";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.IEEEG1\">Units.IEEEG1</a>.</p>
</html>"));
end IEEEG1;
