within GridFrequency.Turbines;
block TandemCompound "Steam turbine of four stages in series, each of which drives the shaft"
  extends Icons.Block;
  parameter Real T[4](each unit="s", each min=0) = {0.3, 5, 0.5, 0} "Time constants of the stages; 0 for none";
  parameter Real K[4](each unit="1", each min=0) = {0.2, 0.3, 0.5, 0} "Fractions of the power from each stage";
  parameter Real valve_start(unit="MW") = 0 "The valve position on which the stages have settled at the start";
  Interfaces.RealInput valve(unit="MW") "Valve position"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealOutput p(unit="MW") "Power"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Blocks.Lag chest(T=T[1], y_start=valve_start) "Steam chest"
    annotation (Placement(transformation(extent={{-80,-10},{-60,10}})));
  Blocks.Lag reheater(T=T[2], y_start=valve_start) "Reheater"
    annotation (Placement(transformation(extent={{-50,-10},{-30,10}})));
  Blocks.Lag crossover(T=T[3], y_start=valve_start) "Second reheater or crossover"
    annotation (Placement(transformation(extent={{-20,-10},{0,10}})));
  Blocks.Lag last(T=T[4], y_start=valve_start) "Crossover of a double-reheat unit"
    annotation (Placement(transformation(extent={{10,-10},{30,10}})));
  Blocks.Add front(k1=K[1], k2=K[2]) "Power of the first two stages"
    annotation (Placement(transformation(extent={{-10,60},{10,80}})));
  Blocks.Add rear(k1=K[3], k2=K[4]) "Power of the last two stages"
    annotation (Placement(transformation(extent={{40,20},{60,40}})));
  Blocks.Add shaft "Power of all stages"
    annotation (Placement(transformation(extent={{74,40},{94,60}})));
equation
  connect(valve, chest.u) annotation (Line(points={{-110,0},{-81,0}}, color={0,0,127}));
  connect(chest.y, reheater.u) annotation (Line(points={{-59,0},{-51,0}}, color={0,0,127}));
  connect(reheater.y, crossover.u) annotation (Line(points={{-29,0},{-21,0}}, color={0,0,127}));
  connect(crossover.y, last.u) annotation (Line(points={{1,0},{9,0}}, color={0,0,127}));
  connect(chest.y, front.u1) annotation (Line(points={{-59,0},{-55,0},{-55,76},{-11,76}}, color={0,0,127}));
  connect(reheater.y, front.u2) annotation (Line(points={{-29,0},{-25,0},{-25,64},{-11,64}}, color={0,0,127}));
  connect(crossover.y, rear.u1) annotation (Line(points={{1,0},{5,0},{5,36},{39,36}}, color={0,0,127}));
  connect(last.y, rear.u2) annotation (Line(points={{31,0},{35,0},{35,24},{39,24}}, color={0,0,127}));
  connect(front.y, shaft.u1) annotation (Line(points={{11,70},{66,70},{66,56},{73,56}}, color={0,0,127}));
  connect(rear.y, shaft.u2) annotation (Line(points={{61,30},{66,30},{66,44},{73,44}}, color={0,0,127}));
  connect(shaft.y, p) annotation (Line(points={{95,50},{98,50},{98,0},{110,0}}, color={0,0,127}));
  annotation (
    Icon(graphics={
      Polygon(points={{-60,25},{60,65},{60,-65},{-60,-25},{-60,25}}, lineColor={0,0,127}),
      Line(points={{-20,38},{-20,-38}}, color={0,0,127}),
      Line(points={{20,52},{20,-52}}, color={0,0,127})}),
    Documentation(info="<html>
<p>The turbine of IEEEG1, with both shafts of a cross-compound unit taken as one.</p>
</html>"));
end TandemCompound;
