within GridFrequency.Units;
block Wind "Variable-speed wind farm, whose synthetic inertia draws on its rotors"
  extends Interfaces.PartialConverter;
  extends Parameters.Rotor;
  Interfaces.RealOutput speed(unit="1", start=1, fixed=true) "Rotor speed, over that at schedule"
    annotation (Placement(transformation(extent={{100,-70},{120,-50}})));
  output Real p_rotor(unit="MW") "Power that is being taken out of the rotors";
protected
  constant Real tiny(unit="MW") = 1e-9 "Keeps a farm of no size, or in a calm, from dividing by zero";
  parameter Real P0(unit="MW") = p_scheduled + reserve + tiny "Power available at schedule";
  Real available(unit="MW") = P0 + change "Power available now";
  Real harvest(unit="MW") = p_scheduled + min(max(order, least), most) "Power that the pitch allows at the best speed";
  Real tip(unit="1") = speed/(available/P0)^(1/3) "Tip-speed ratio, over the best one";
  Real asked(unit="MW") = -Mc*rocof "Inertial power without limits";
  Real inertial(unit="MW") = min(max(asked, -boost*P0), boost*P0*min(max((speed - speed_min)/0.05, 0), 1))
    "Inertial power";
equation
  der(p) = (max(harvest/available*P0*speed^3 + inertial, 0) - p_scheduled - p)/Tc;
  p_rotor = p_scheduled + p - harvest*max(tip*(2 - tip), 0);
  der(speed) = -p_rotor/(2*Hw*P0*max(speed, 0.01));
  saturated = noEvent(if order > most or order < least or abs(asked - inertial) > 0 then 1 else 0);
  annotation (
    Icon(graphics={
      Line(points={{0,-80},{0,20},{0,80}}, color={0,0,127}),
      Line(points={{-52,-10},{0,20},{52,-10}}, color={0,0,127})}),
    Documentation(info="<html>
<pre>pitch                = clamp((1 - headroom) available - Kc df, 0, available)/available
Tc P'                = pitch P0 speed^3 + clamp(-Mc s/(1 + s Tf) df, &plusmn;boost P0) - P
2 Hw P0 speed speed' = pitch available tip (2 - tip) - P,   tip = speed/(available/P0)^(1/3)</pre>
<p>Here <code>P</code> and <code>available</code> are absolute, and <code>P0</code> is what is available at schedule.
The converter follows the cubic curve of best power, and adds the inertial term of Morren, de Haan, Kling and Ferreira,
\"Wind Turbines Emulating Inertia and Supporting Primary Frequency Control\". That slows the rotors, so the output then
dips below its old value until they have recovered. Their energy is <code>Hw P0 speed^2</code>.</p>
<p>The farm is below its rated wind, its power coefficient is a parabola, and its pitch has no lag. The defaults are
round figures.</p>
</html>"));
end Wind;
