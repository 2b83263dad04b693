within GridFrequency.Parameters;
partial block Rotor "Parameters of the rotors of a wind farm"
  parameter Real Hw(unit="s", min=0.1) = 6 "The rotors' energy at schedule, over the power that is then available";
  parameter Real boost(unit="1", min=0) = 0.1 "Most inertial power, as a share of that available at schedule";
  parameter Real speed_min(unit="1", min=0, max=0.9) = 0.7 "Rotor speed at which synthetic inertia has faded out";
  annotation (
    Documentation(info="<html>
<p>See <a href=\"modelica://GridFrequency.Units.Wind\">Units.Wind</a>.</p>
</html>"));
end Rotor;
