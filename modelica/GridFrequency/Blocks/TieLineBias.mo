within GridFrequency.Blocks;
block TieLineBias "Automatic generation control: integrates the area control error"
  extends Icons.Block;
  parameter Real ki(unit="1/s", min=0) = 0.05 "Integral gain";
  parameter Real bias(unit="MW/Hz", min=0) = 850 "Frequency bias: 1/Kp + 1/R of the area";
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput p_tie(unit="MW") "Net export"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput u(unit="MW", start=0, fixed=true) "AGC order"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  der(u) = -ki*(bias*df + p_tie);
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="AGC")}),
    Documentation(info="<html>
<p>With this in every area, each ends up covering its own load, and frequency and tie flows return to schedule.</p>
</html>"));
end TieLineBias;
