within GridFrequency.Parameters;
partial block TGOV1 "Parameters of a TGOV1 steam unit"
  parameter Real T1(unit="s", min=1e-6) = 0.5 "Time constant of the valve and steam bowl";
  parameter Real T2(unit="s", min=0) = 3 "Lead time constant: T3 times the high-pressure fraction";
  parameter Real T3(unit="s", min=1e-6) = 10 "Reheater time constant";
  parameter Real Vmax(unit="MW", min=0) = 1000 "Upper valve limit, from schedule";
  parameter Real Vmin(unit="MW", max=0) = -1000 "Lower valve limit, from schedule";
  parameter Real Dt(unit="MW/Hz", min=0) = 0 "Turbine damping";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.TGOV1\">Units.TGOV1</a>.</p>
</html>"));
end TGOV1;
