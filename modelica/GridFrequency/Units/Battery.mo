within GridFrequency.Units;
block Battery "Grid-following battery with droop, synthetic inertia, and limits on power and energy"
  extends Interfaces.PartialBattery;
  parameter Real Tf(unit="s", min=1e-6) = 0.1 "Time constant of the filter that measures the rate of change of df";
protected
  Real df_filtered(unit="Hz", start=df_start, fixed=true, nominal=0.1) "Measured frequency deviation";
  Real rocof(unit="Hz/s") = (df - df_filtered)/Tf "Measured rate of change of frequency";
  Real order(unit="MW") = u - Kb*df - Mb*rocof "Power asked of the converter";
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
<p><a href=\"modelica://GridFrequency.Interfaces.PartialBattery\">PartialBattery</a> gives the limits.</p>
</html>"));
end Battery;
