model Node "A thermal area that sums its own ties and runs its own part of the distributed LQR"
  parameter Integer n_flows = 6 "Ties of this area and of its neighbours";
  parameter Integer n_shares = 3 "Neighbours";
  parameter Real Kp(unit="Hz/MW") = 0.06 "Static gain of the area";
  parameter Real Tp(unit="s") = 24 "Time constant of the area";
  parameter Real R(unit="Hz/MW") = 1.2e-3 "Droop";
  parameter Real Kt(unit="1") = 1 "Gain of the turbine";
  parameter Real Tt(unit="s") = 0.3 "Time constant of the turbine";
  parameter Real bias(unit="MW/Hz") = 850 "Frequency bias of the area control error";
  parameter Real k_own[3] = zeros(3) "Gains from df, p_gen and the integral to the order";
  parameter Real k_share[3] = zeros(3) "Gains from the same three to the share";
  parameter Real k_flow[n_flows] = {0.0 for i in 1:n_flows} "Gain from each flow to the order";
  parameter Real outward[n_flows] = {0.0 for i in 1:n_flows} "1 for a flow that leaves this area, -1 for one that enters it";
  input Real p_load(unit="MW", start=0) "Load";
  input Real flows[n_flows](each unit="MW", each start=0) "Flows of the ties";
  input Real shares[n_shares](each unit="MW", each start=0) "The neighbours' shares";
  output Real df(unit="Hz") "Deviation from nominal frequency";
  output Real share(unit="MW") "What this area's states take off each neighbour's order";
protected
  GridFrequency.Areas.Thermal area(Kp=Kp, Tp=Tp, R=R, Kt=Kt, Tt=Tt) "The library's plant";
  Real integral(unit="MW.s", start=0, fixed=true) "Of the area control error";
equation
  area.p_load = p_load;
  area.p_tie = outward*flows;
  area.u = k_own[1]*df + k_own[2]*area.p_gen + k_own[3]*integral + k_flow*flows - sum(shares);
  der(integral) = bias*df + area.p_tie;
  df = area.df;
  share = k_share[1]*df + k_share[2]*area.p_gen + k_share[3]*integral;
  annotation (Documentation(info="<html><p>For masters that can only copy an output to an input. Both outputs depend
on states alone, so no master has a feedthrough to delay. That is why the share leaves out the net export, and the
neighbours' ties are wired in instead.</p></html>"));
end Node;
