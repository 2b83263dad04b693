model SteamArea "A steam area with a deadband, a valve limit and a rate limit, drawn from Modelica.Blocks"
  import Modelica.Blocks.Types.Init;
  parameter Real Kp(unit="Hz/MW") = 0.06 "Static gain: the inverse of load damping";
  parameter Real Tp(unit="s") = 24 "Time constant of the area";
  parameter Real R(unit="Hz/MW") = 1.2e-3 "Droop";
  parameter Real Tg(unit="s") = 0.08 "Time constant of the governor";
  parameter Real Tt(unit="s") = 0.32 "Time constant of the turbine";
  parameter Real deadband(unit="Hz") = 0.015 "Half the width of the governor's deadband";
  parameter Real u_max(unit="MW") = 200 "Largest order";
  parameter Real grc(unit="MW/s") = 400 "Fastest change of generation";
  Modelica.Blocks.Interfaces.RealInput u(unit="MW") "Secondary order"
    annotation (Placement(transformation(extent={{-190,-10},{-170,10}})));
  Modelica.Blocks.Interfaces.RealInput p_load(unit="MW") "Load"
    annotation (Placement(transformation(extent={{-190,50},{-170,70}})));
  Modelica.Blocks.Interfaces.RealInput p_tie(unit="MW") "Net export"
    annotation (Placement(transformation(extent={{-190,25},{-170,45}})));
  Modelica.Blocks.Interfaces.RealOutput df(unit="Hz") "Deviation from nominal frequency"
    annotation (Placement(transformation(extent={{160,-2},{180,18}})));
  Modelica.Blocks.Interfaces.RealOutput p_gen(unit="MW") "Generation"
    annotation (Placement(transformation(extent={{160,-35},{180,-15}})));
  Modelica.Blocks.Nonlinear.DeadZone band(uMax=deadband) "The governor ignores small deviations"
    annotation (Placement(transformation(extent={{40,-60},{20,-40}})));
  Modelica.Blocks.Math.Gain droop(k=1/R) "Primary response"
    annotation (Placement(transformation(extent={{-30,-60},{-50,-40}})));
  Modelica.Blocks.Math.Feedback order "Secondary order less primary response"
    annotation (Placement(transformation(extent={{-150,-10},{-130,10}})));
  Modelica.Blocks.Nonlinear.Limiter limit(uMax=u_max) "The valve's travel"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Modelica.Blocks.Continuous.FirstOrder governor(T=Tg, initType=Init.InitialState) "The valve's servo"
    annotation (Placement(transformation(extent={{-90,-10},{-70,10}})));
  Modelica.Blocks.Math.Feedback lag "What the turbine has yet to follow"
    annotation (Placement(transformation(extent={{-60,-10},{-40,10}})));
  Modelica.Blocks.Math.Gain steam(k=1/Tt) "The steam chest"
    annotation (Placement(transformation(extent={{-30,-10},{-10,10}})));
  Modelica.Blocks.Nonlinear.Limiter ramp(uMax=grc) "The generation rate constraint"
    annotation (Placement(transformation(extent={{0,-10},{20,10}})));
  Modelica.Blocks.Continuous.Integrator turbine "Mechanical power"
    annotation (Placement(transformation(extent={{30,-10},{50,10}})));
  Modelica.Blocks.Math.Add3 surplus(k1=-1, k2=-1) "Generation less load and export"
    annotation (Placement(transformation(extent={{70,-2},{90,18}})));
  Modelica.Blocks.Continuous.FirstOrder mass(k=Kp, T=Tp, initType=Init.InitialState) "The rotating mass and the load's damping"
    annotation (Placement(transformation(extent={{105,-2},{125,18}})));
equation
  connect(u, order.u1) annotation (Line(points={{-180,0},{-148,0}}));
  connect(order.y, limit.u) annotation (Line(points={{-131,0},{-122,0}}));
  connect(limit.y, governor.u) annotation (Line(points={{-99,0},{-92,0}}));
  connect(governor.y, lag.u1) annotation (Line(points={{-69,0},{-58,0}}));
  connect(lag.y, steam.u) annotation (Line(points={{-41,0},{-32,0}}));
  connect(steam.y, ramp.u) annotation (Line(points={{-9,0},{-2,0}}));
  connect(ramp.y, turbine.u) annotation (Line(points={{21,0},{28,0}}));
  connect(turbine.y, lag.u2) annotation (Line(points={{51,0},{58,0},{58,-25},{-50,-25},{-50,-8}}));
  connect(turbine.y, p_gen) annotation (Line(points={{51,0},{58,0},{58,-25},{170,-25}}));
  connect(turbine.y, surplus.u3) annotation (Line(points={{51,0},{68,0}}));
  connect(p_load, surplus.u1) annotation (Line(points={{-180,60},{62,60},{62,16},{68,16}}));
  connect(p_tie, surplus.u2) annotation (Line(points={{-180,35},{58,35},{58,8},{68,8}}));
  connect(surplus.y, mass.u) annotation (Line(points={{91,8},{103,8}}));
  connect(mass.y, df) annotation (Line(points={{126,8},{170,8}}));
  connect(mass.y, band.u) annotation (Line(points={{126,8},{140,8},{140,-50},{42,-50}}));
  connect(band.y, droop.u) annotation (Line(points={{19,-50},{-28,-50}}));
  connect(droop.y, order.u2) annotation (Line(points={{-51,-50},{-140,-50},{-140,-8}}));
  annotation (Diagram(coordinateSystem(extent={{-180,-80},{160,80}})));
end SteamArea;
