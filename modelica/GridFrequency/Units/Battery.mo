within GridFrequency.Units;
block Battery "Battery with droop, synthetic inertia, and limits on power and energy"
  extends Icons.Block;
  extends Parameters.Battery;
  parameter Real Kb(unit="MW/Hz", min=0) = 160 "Gain of the droop";
  parameter Real df_start(unit="Hz") = 0 "Frequency deviation at the start"
    annotation (Dialog(group="Start"));
  parameter Real u_start(unit="MW") = 0 "The order on which the battery has settled at the start"
    annotation (Dialog(group="Start"));
  final parameter Real taper(unit="MW") = 3600*capacity/(4*Tb) "Power allowed per unit of charge left, or of room";
  final parameter Real p_start(unit="MW") =
    min(max(u_start - Kb*df_start, -min(p_max, taper*(1 - soc_start))), min(p_max, taper*soc_start))
    "Power at the start";
  Interfaces.RealInput u(unit="MW") "AGC order"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput p(unit="MW", start=p_start, fixed=true) "Power, positive when discharging"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Interfaces.RealOutput soc(unit="1", start=soc_start, fixed=true) "State of charge: 0 empty, 1 full"
    annotation (Placement(transformation(extent={{100,-70},{120,-50}})));
  output Real saturated(unit="1") "1 while the power or the energy limit acts, else 0";
protected
  Real df_filtered(unit="Hz", start=df_start, fixed=true, nominal=0.1) "Measured frequency deviation";
  Real rocof(unit="Hz/s") = (df - df_filtered)/Tf "Measured rate of change of frequency";
  Real order(unit="MW") = u - Kb*df - Mb*rocof "Power asked of the converter";
  Real most(unit="MW") = min(p_max, taper*soc) "Highest power allowed";
  Real least(unit="MW") = -min(p_max, taper*(1 - soc)) "Lowest power allowed";
equation
  der(df_filtered) = rocof;
  der(p) = (min(max(order, least), most) - p)/Tb;
  der(soc) = -p/(3600*capacity);
  saturated = noEvent(if order > most or order < least then 1 else 0);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-65,35},{55,-35}}, lineColor={0,0,127}),
      Rectangle(extent={{55,15},{68,-15}}, lineColor={0,0,127}),
      Rectangle(extent={{-58,28},{0,-28}}, lineColor={0,0,127}, fillColor={0,0,127}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<pre>order = u - Kb df - Mb s/(1 + s Tf) df
Tb p' = clamp(order, least, most) - p
soc'  = -p/(3600 capacity)</pre>
<p>The power allowed is <code>p_max</code>, or what would empty or fill the store in <code>4 Tb</code> if that is
less. This is the sharpest linear taper that the converter follows without overshoot, so the state of charge stays
between 0 and 1 without an event. There are no losses. The defaults are round figures, not those of a published
plant.</p>
</html>"));
end Battery;
