within GridFrequency.Machines;
block SEXS "Simplified excitation system"
  extends Icons.Block;
  parameter Real K(unit="1", min=0) = 100 "Gain; 0 holds the field voltage constant";
  parameter Real Ta(unit="s", min=0) = 2 "Lead time constant";
  parameter Real Tb(unit="s", min=1e-6) = 10 "Lag time constant";
  parameter Real Te(unit="s", min=1e-6) = 0.5 "Time constant of the exciter";
  parameter Real Emin(unit="1") = -3 "Lowest field voltage";
  parameter Real Emax(unit="1") = 3 "Highest field voltage";
  parameter Real v_start(unit="1") = 1 "Terminal voltage at the start"
    annotation (Dialog(group="Start"));
  parameter Real e_fd_start(unit="1") = 1 "Field voltage at the start"
    annotation (Dialog(group="Start"));
  Interfaces.RealInput v(unit="1") "Terminal voltage"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput v_pss(unit="1") "Stabilising signal"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput e_fd(unit="1", start=e_fd_start, fixed=true) "Field voltage"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  Blocks.LeadLag regulator(T_lead=Ta, T_lag=Tb) "Transient gain reduction"
    annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
protected
  constant Real T_stop(unit="s") = 0.01 "Time constant with which the field voltage runs into a limit";
  Real free(unit="1/s") = (e_fd_start + K*regulator.y - e_fd)/Te "Rate without limits";
initial equation
  assert(e_fd_start >= Emin and e_fd_start <= Emax,
    "The power flow needs a field voltage beyond the exciter's limits. Widen Emin and Emax, or unload the machine.");
equation
  regulator.u = v_start - v + v_pss;
  der(e_fd) = min(max(free, (Emin - e_fd)/T_stop), (Emax - e_fd)/T_stop);
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="SEXS")}),
    Documentation(info="<html>
<pre>e_fd = K/(1 + s Te) (1 + s Ta)/(1 + s Tb) (v_ref - v + v_pss),   Emin &le; e_fd &le; Emax</pre>
<p>The reference is <code>v_start + e_fd_start/K</code>, which holds the start. The limits do not wind up, and are
cushioned like those of <a href=\"modelica://GridFrequency.Blocks.Servo\">Servo</a>.</p>
</html>"));
end SEXS;
