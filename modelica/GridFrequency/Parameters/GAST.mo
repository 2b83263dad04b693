within GridFrequency.Parameters;
partial block GAST "Parameters of a GAST gas turbine"
  parameter Real T1(unit="s", min=1e-6) = 0.4 "Time constant of the fuel valve";
  parameter Real T2(unit="s", min=0) = 0.1 "Time constant of the fuel system and turbine; 0 for none";
  parameter Real T3(unit="s", min=0) = 3 "Time constant of the exhaust temperature; 0 for none";
  parameter Real AT(unit="MW", min=0) = 800 "Load limit at the ambient temperature, from schedule";
  parameter Real KT(unit="1", min=0) = 2 "Gain of the temperature limiter";
  parameter Real Vmax(unit="MW", min=0) = 1000 "Upper valve limit, from schedule";
  parameter Real Vmin(unit="MW", max=0) = -1000 "Lower valve limit, from schedule";
  parameter Real Dturb(unit="MW/Hz", min=0) = 0 "Turbine damping";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.GAST\">Units.GAST</a>.</p>
</html>"));
end GAST;
