within GridFrequency.Blocks;
block Droop "Adds primary control to the AGC order"
  extends Icons.Block;
  parameter Real R(unit="Hz/MW", min=1e-9) = 1.2e-3 "Droop";
  Interfaces.RealInput u(unit="MW") "AGC order"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput df(unit="Hz") "Frequency deviation"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealOutput order(unit="MW") "Power asked of the unit"
    annotation (Placement(transformation(extent={{100,-10},{120,10}})));
equation
  order = u - df/R;
  annotation (
    Icon(graphics={
      Text(extent={{-90,30},{90,-30}}, textString="u - df/R")}),
    Documentation(info="<html>
<p>A droop of 5 % on 2000 MW at 50 Hz is <code>R = 0.05*50/2000 = 1.25e-3</code> Hz/MW.</p>
</html>"));
end Droop;
