within GridFrequency.Blocks;
block LeadLag "One zero and one pole, with a static gain of 1"
  extends Icons.Block;
  parameter Real T_lead(unit="s") = 0 "Time constant of the numerator; negative for a zero in the right half-plane";
  parameter Real T_lag(unit="s", min=0) = 1 "Time constant of the denominator; 0 only if T_lead is 0";
  parameter Real y_start = 0 "The input on which the block has settled at the start";
  Interfaces.RealInput u "Signal"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput y "Filtered signal"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Real x(start=y_start, fixed=true) "Lagged input, idle if T_lag = 0";
protected
  parameter Real direct = if T_lag > 0 then T_lead/max(T_lag, 1e-30) else 1 "Gain at high frequency";
  parameter Real lagged = if T_lag > 0 then 1 else 0 "1 with a lag, 0 without";
equation
  assert(T_lag > 0 or abs(T_lead) <= 0, "A lead needs a lag: set the lag's time constant above 0, or the lead's to 0.");
  der(x) = lagged*(u - x)/max(T_lag, 1e-30);
  y = direct*u + (1 - direct)*x;
  annotation (
    Icon(graphics={
      Text(extent={{-90,70},{90,10}}, textString="1+sT1"),
      Line(points={{-75,0},{75,0}}, color={0,0,127}),
      Text(extent={{-90,-10},{90,-70}}, textString="1+sT2")}),
    Documentation(info="<html>
<p><code>y = (1 + s T_lead)/(1 + s T_lag) u</code>. With both time constants at zero, the input passes through.</p>
</html>"));
end LeadLag;
