within GridFrequency.Interfaces;
partial block PartialConverter "The ports and the frequency measurement of wind or solar plant"
  extends Icons.Block;
  extends Parameters.Converter;
  parameter Real p_scheduled(unit="MW", min=0) = 300 "Output at schedule";
  parameter Real df_start(unit="Hz") = 0 "Frequency deviation at the start"
    annotation (Dialog(group="Start"));
  final parameter Real reserve(unit="MW") = p_scheduled*headroom/(1 - headroom) "Power held back at schedule";
  final parameter Real p_start(unit="MW") = min(max(-Kc*df_start, -p_scheduled), reserve) "Power at the start";
  Interfaces.RealInput p_available(unit="MW") "Available power, as a deviation from schedule"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput p(unit="MW", start=p_start, fixed=true) "Power, as a deviation from schedule"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
  output Real saturated(unit="1") "1 while the plant cannot give the support that is asked of it, else 0";
protected
  Real df_filtered(unit="Hz", start=df_start, fixed=true, nominal=0.1) "Measured frequency deviation";
  Real rocof(unit="Hz/s") = (df - df_filtered)/Tf "Measured rate of change of frequency";
  Real change(unit="MW") = max(p_available, -p_scheduled - reserve) "p_available, which cannot take more than there is";
  Real least(unit="MW") = -p_scheduled "No output";
  Real most(unit="MW") = reserve + change "All that is available";
  Real order(unit="MW") = (1 - headroom)*change - Kc*df "Power under droop, without limits";
equation
  der(df_filtered) = rocof;
  annotation (
    Documentation(info="<html>
<p>At nominal frequency the plant gives the share <code>1 - headroom</code> of what is available.</p>
</html>"));
end PartialConverter;
