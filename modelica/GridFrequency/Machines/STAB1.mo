within GridFrequency.Machines;
block STAB1 "Speed-sensitive power system stabiliser"
  extends Icons.Block;
  parameter Real f(unit="Hz", min=1) = 50 "Nominal frequency";
  parameter Real K(unit="s") = 50 "Gain; 0 switches the stabiliser off";
  parameter Real T(unit="s", min=1e-6) = 10 "Washout time constant";
  parameter Real T1(unit="s", min=0) = 0.5 "First lead";
  parameter Real T2(unit="s", min=0) = 0.5 "Second lead";
  parameter Real T3(unit="s", min=1e-6) = 0.05 "First lag";
  parameter Real T4(unit="s", min=1e-6) = 0.05 "Second lag";
  parameter Real Hlim(unit="1", min=0) = 0.03 "Limit on the output, in both directions";
  Interfaces.RealInput df(unit="Hz") "Speed less nominal, as a frequency"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput v_pss(unit="1") "Stabilising signal"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Real washout(unit="1", start=0, fixed=true) "The slow part of the amplified speed, which is taken off";
  Blocks.LeadLag first(T_lead=T1, T_lag=T3) "First phase lead"
    annotation (Placement(transformation(extent={{-40,-10},{-20,10}})));
  Blocks.LeadLag second(T_lead=T2, T_lag=T4) "Second phase lead"
    annotation (Placement(transformation(extent={{0,-10},{20,10}})));
  Blocks.Limiter limiter(y_max=Hlim) "Output limit"
    annotation (Placement(transformation(extent={{40,-10},{60,10}})));
equation
  first.u = K/T*df/f - washout;
  T*der(washout) = first.u;
  connect(first.y, second.u) annotation (Line(points={{-19,0},{-1,0}}, color={0,0,127}));
  connect(second.y, limiter.u) annotation (Line(points={{21,0},{39,0}}, color={0,0,127}));
  connect(limiter.y, v_pss) annotation (Line(points={{61,0},{110,0}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="STAB1")}),
    Documentation(info="<html>
<pre>v_pss = s K/(1 + s T) (1 + s T1)/(1 + s T3) (1 + s T2)/(1 + s T4) df/f,   |v_pss| &le; Hlim</pre>
<p>Above the washout's corner, the first factor is <code>K/T</code>, not <code>K</code>.</p>
</html>"));
end STAB1;
