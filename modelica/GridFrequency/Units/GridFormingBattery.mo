within GridFrequency.Units;
block GridFormingBattery "Battery whose converter is a voltage source, so that its inertia needs no measurement"
  extends Interfaces.PartialBattery;
  parameter Real M(unit="MW.s/Hz", min=1e-9) = 400 "Inertia of the area's machines";
  Interfaces.RealInput surplus(unit="MW") "The area's generation less its load, its export and its load damping"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput p_inertia(unit="MW") "Inertial power, beside p"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
protected
  Real order(unit="MW") = u - Kb*df "Power asked of the converter by droop and AGC";
  Real shared(unit="MW") = -Mb/(M + Mb)*surplus "Its part of the imbalance, by inertia";
equation
  der(p) = (min(max(order, least), most) - p)/Tb;
  p_inertia = min(max(shared, min(least - p, 0)), max(most - p, 0));
  der(soc) = -(p + p_inertia)/(3600*capacity);
  saturated = noEvent(if order > most or order < least or abs(shared - p_inertia) > 0 then 1 else 0);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-65,35},{55,-35}}, lineColor={0,0,127}),
      Rectangle(extent={{55,15},{68,-15}}, lineColor={0,0,127}),
      Rectangle(extent={{-58,28},{0,-28}}, lineColor={0,0,127}, fillColor={0,0,127}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<pre>Tb p'     = clamp(u - Kb df, least, most) - p
p_inertia = -Mb df',   as far as least &le; p + p_inertia &le; most allows
soc'      = -(p + p_inertia)/(3600 capacity)</pre>
<p>A virtual synchronous machine that swings with the area's machines, as they do with each other. It takes its share
of an imbalance at once, so the first slope of the frequency is <code>surplus/(M + Mb)</code>. At its current limit it
gives what it can, and stays in step. The virtual machine is that of Zhong and Weiss, \"Synchronverters:
Inverters That Mimic Synchronous Generators\", with the swing against the grid left out.</p>
</html>"));
end GridFormingBattery;
