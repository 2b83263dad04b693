within GridFrequency.Machines;
block ReducedNetwork "Lines, transformers and constant-impedance loads, reduced to the machines' internal voltages"
  extends Icons.Block;
  parameter Integer n(min=1) = 2 "Number of machines";
  input Real G[n,n](each unit="1") "Reduced admittance matrix, real part";
  input Real B[n,n](each unit="1") "Reduced admittance matrix, imaginary part";
  Interfaces.RealInput e_re[n](each unit="1") "Internal voltages, real parts"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealInput e_im[n](each unit="1") "Internal voltages, imaginary parts"
    annotation (Placement(transformation(extent={{-120,-60},{-100,-40}})));
  Interfaces.RealOutput i_re[n](each unit="1") "Currents out of the machines, real parts"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput i_im[n](each unit="1") "Currents out of the machines, imaginary parts"
    annotation (Placement(transformation(extent={{100,-60},{120,-40}})));
equation
  i_re = G*e_re - B*e_im;
  i_im = B*e_re + G*e_im;
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="i = Y e")}),
    Documentation(info="<html>
<p><code>i = (G + jB) e</code>, where the matrix is what Kron's reduction leaves of the network and the machines'
subtransient reactances. It is an input, so a fault, its clearing or a line trip is a step in <code>G</code> and
<code>B</code> at run time, and one FMU serves every network with <code>n</code> machines.</p>
</html>"));
end ReducedNetwork;
