within GridFrequency.Machines;
block SixthOrder "Synchronous machine with transient and subtransient windings on both axes"
  extends Icons.Block;
  parameter Real f(unit="Hz", min=1) = 50 "Nominal frequency";
  parameter Real rating(unit="MV.A", min=1e-6) = 900 "Rating: the base of the parameters below";
  parameter Real base_mva(unit="MV.A", min=1e-6) = 100 "The network's base, on which the current comes in";
  parameter Real H(unit="s", min=1e-6) = 6.5 "Inertia constant";
  parameter Real D(unit="1", min=0) = 0 "Damping torque per unit of speed";
  parameter Real Xd(unit="1", min=0) = 1.8 "Synchronous reactance, d axis";
  parameter Real Xq(unit="1", min=0) = 1.7 "Synchronous reactance, q axis";
  parameter Real Xd_t(unit="1", min=0) = 0.3 "Transient reactance, d axis";
  parameter Real Xq_t(unit="1", min=0) = 0.55 "Transient reactance, q axis";
  parameter Real X_st(unit="1", min=0) = 0.25 "Subtransient reactance of both axes";
  parameter Real Td0_t(unit="s", min=1e-6) = 8 "Transient open-circuit time constant, d axis";
  parameter Real Tq0_t(unit="s", min=1e-6) = 0.4 "Transient open-circuit time constant, q axis";
  parameter Real Td0_st(unit="s", min=1e-6) = 0.03 "Subtransient open-circuit time constant, d axis";
  parameter Real Tq0_st(unit="s", min=1e-6) = 0.05 "Subtransient open-circuit time constant, q axis";
  parameter Real v_start(unit="1", min=1e-6) = 1 "Terminal voltage at the start"
    annotation (Dialog(group="Start"));
  parameter Real phase_start(unit="rad") = 0 "Angle of the terminal voltage at the start"
    annotation (Dialog(group="Start"));
  parameter Real p_start(unit="MW") = 0 "Active power at the start"
    annotation (Dialog(group="Start"));
  parameter Real q_start(unit="MV.A") = 0 "Reactive power at the start"
    annotation (Dialog(group="Start"));
  final parameter Real e_fd_start(unit="1") = v_start*cos(load_angle) + Xd*i_d0 "Field voltage that holds the start";
  Interfaces.RealInput e_fd(unit="1") "Field voltage"
    annotation (Placement(transformation(extent={{-120,70},{-100,90}})));
  Interfaces.RealInput dp_m(unit="MW") "Turbine power, less p_start"
    annotation (Placement(transformation(extent={{-120,20},{-100,40}})));
  Interfaces.RealInput i_re(unit="1") "Current into the network, real part"
    annotation (Placement(transformation(extent={{-120,-40},{-100,-20}})));
  Interfaces.RealInput i_im(unit="1") "Current into the network, imaginary part"
    annotation (Placement(transformation(extent={{-120,-90},{-100,-70}})));
  Interfaces.RealOutput v(unit="1") "Terminal voltage"
    annotation (Placement(transformation(extent={{100,70},{120,90}})));
  Interfaces.RealOutput df(unit="Hz") "Speed less nominal, as a frequency"
    annotation (Placement(transformation(extent={{100,20},{120,40}})));
  Interfaces.RealOutput e_re(unit="1") "Voltage behind X_st, real part"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
  Interfaces.RealOutput e_im(unit="1") "Voltage behind X_st, imaginary part"
    annotation (Placement(transformation(extent={{100,-90},{120,-70}})));
  Real angle(unit="rad", start=phase_start + load_angle, fixed=true) "Angle of the q axis in the network's frame";
  Real speed(unit="rad/s", start=0, fixed=true) "Electrical speed less nominal";
  Real e_q_t(unit="1", start=v_start*cos(load_angle) + Xd_t*i_d0, fixed=true) "Transient voltage, q axis";
  Real e_d_t(unit="1", start=(Xq - Xq_t)*i_q0, fixed=true) "Transient voltage, d axis";
  Real e_q_st(unit="1", start=v_start*cos(load_angle) + X_st*i_d0, fixed=true) "Subtransient voltage, q axis";
  Real e_d_st(unit="1", start=(Xq - X_st)*i_q0, fixed=true) "Subtransient voltage, d axis";
  Real p_e(unit="MW") "Electrical power";
protected
  constant Real pi = 3.141592653589793 "Half a turn";
  parameter Real i_p(unit="1") = p_start/(rating*v_start) "Active current at the start";
  parameter Real i_r(unit="1") = q_start/(rating*v_start) "Reactive current at the start";
  parameter Real load_angle(unit="rad") = atan2(Xq*i_p, v_start + Xq*i_r) "Lead of the q axis on the terminal voltage";
  parameter Real i_d0(unit="1") = i_p*sin(load_angle) + i_r*cos(load_angle) "i_d at the start";
  parameter Real i_q0(unit="1") = i_p*cos(load_angle) - i_r*sin(load_angle) "i_q at the start";
  Real i_d(unit="1") = (i_re*sin(angle) - i_im*cos(angle))*base_mva/rating "Current, d axis";
  Real i_q(unit="1") = (i_re*cos(angle) + i_im*sin(angle))*base_mva/rating "Current, q axis";
equation
  der(angle) = speed;
  2*H*der(speed)/(2*pi*f) = ((p_start + dp_m)/(1 + df/f) - p_e)/rating - D*df/f;
  Td0_t*der(e_q_t) = e_fd - e_q_t - (Xd - Xd_t)*i_d;
  Tq0_t*der(e_d_t) = -e_d_t + (Xq - Xq_t)*i_q;
  Td0_st*der(e_q_st) = e_q_t - e_q_st - (Xd_t - X_st)*i_d;
  Tq0_st*der(e_d_st) = e_d_t - e_d_st + (Xq_t - X_st)*i_q;
  df = speed/(2*pi);
  p_e = rating*(e_d_st*i_d + e_q_st*i_q);
  v = sqrt((e_d_st + X_st*i_q)^2 + (e_q_st - X_st*i_d)^2);
  e_re = e_q_st*cos(angle) + e_d_st*sin(angle);
  e_im = e_q_st*sin(angle) - e_d_st*cos(angle);
  annotation (
    Icon(graphics={
      Ellipse(extent={{-70,70},{70,-70}}, lineColor={0,0,127}),
      Line(points={{-45,0},{-22,35},{22,-35},{45,0}}, color={0,0,127}, smooth=Smooth.Bezier)}),
    Documentation(info="<html>
<p>The sixth-order machine in the form that TOPS uses (Haugdal and others). Stator transients, stator resistance and
saturation are neglected. Both axes have the same subtransient reactance, so the network sees a voltage behind
<code>X_st</code>, and no algebraic loop arises. The defaults are those of Kundur's two-area system.</p>
</html>"));
end SixthOrder;
