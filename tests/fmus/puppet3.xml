<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Puppet" instantiationToken="many" generationTool="a test">
  <ModelExchange modelIdentifier="puppet3"/>
  <CoSimulation modelIdentifier="puppet3" canHandleVariableCommunicationStepSize="true"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="u" valueReference="1" causality="input" start="0 3"><Dimension start="2"/></Float64>
    <Float64 name="x" valueReference="2" causality="output" initial="exact" start="0 0"><Dimension start="2"/></Float64>
    <Float64 name="der_x" valueReference="3" derivative="2"><Dimension start="2"/></Float64>
    <Int32 name="n" valueReference="4" causality="input" start="1"/>
    <Boolean name="on" valueReference="5" causality="input" start="true"/>
    <Boolean name="high" valueReference="6" causality="output"/>
    <Int32 name="ticks" valueReference="7" causality="output"/>
    <Float64 name="margin" valueReference="8"/>
    <Float32 name="single" valueReference="9" causality="output"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="2" dependencies=""/>
    <Output valueReference="6" dependencies=""/>
    <Output valueReference="7" dependencies=""/>
    <Output valueReference="9" dependencies=""/>
    <ContinuousStateDerivative valueReference="3"/>
    <InitialUnknown valueReference="3"/>
    <InitialUnknown valueReference="6"/>
    <InitialUnknown valueReference="7"/>
    <InitialUnknown valueReference="9"/>
    <EventIndicator valueReference="8"/>
  </ModelStructure>
</fmiModelDescription>
