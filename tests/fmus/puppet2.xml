<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Puppet" guid="many" generationTool="a test">
  <CoSimulation modelIdentifier="puppet2" canHandleVariableCommunicationStepSize="true" canInterpolateInputs="true"
                canGetAndSetFMUstate="true" providesDirectionalDerivative="true" maxOutputDerivativeOrder="1"/>
  <ModelVariables>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="x" valueReference="1" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="y" valueReference="2" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="T" valueReference="3" causality="parameter" variability="fixed"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="gain" valueReference="4" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="x_start" valueReference="5" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="fault" valueReference="6" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="at" valueReference="7" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="twice_T" valueReference="8" causality="calculatedParameter" variability="fixed"><Real/></ScalarVariable>
    <ScalarVariable name="clock" valueReference="9"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2" dependencies=""/><Unknown index="3" dependencies="1"/></Outputs>
    <InitialUnknowns><Unknown index="2"/><Unknown index="3"/><Unknown index="9"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
