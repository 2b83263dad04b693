"""SystemStructure.ssd for a `Structure`: one flat system, which is the form that every SSP tool reads."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from fmpy import read_model_description
from lxml.builder import ElementMaker
from lxml.etree import tostring

from pybridge.engine.fmi.description import Fmu, Value, Variable
from pybridge.errors import InputError
from pybridge.scenario import Scenario
from pybridge.versions import VERSION
from pybridge.workflows.exchange.names import identifier
from pybridge.workflows.exchange.ssp.structure import Element, Structure, Wire
from pybridge.workflows.exchange.ssp.vocabulary import (
    ANNOTATION,
    BASE_UNITS,
    FMU_TYPE,
    IMPLEMENTATIONS,
    PLANT_KEYS,
    SIMULATION_KEYS,
    ssp_type,
)

NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
    "pybridge": "urn:pybridge:ssp:1",
}
SSD, SSC, SSV, OMS, OURS = (ElementMaker(namespace=uri, nsmap=NAMESPACES) for uri in NAMESPACES.values())
PARAMETER_SET = "initialValues"  # Ecos applies the set that it is asked for by name

Node = Any  # of lxml


def describe(structure: Structure, scenario: Scenario, files: Mapping[Fmu, str], left_out: list[str]) -> bytes:
    """`files` gives each FMU's place in the package, and `left_out` is noted in the system's description."""
    units, simulation = _Units(files), scenario.simulation
    variables = [variable for element in structure.elements for variable in (*element.connectors, *element.values)]
    system = SSD.System(
        SSD.Elements(*(_component(element, files[element.fmu], units) for element in structure.elements)),
        *_unless_empty(SSD.Connections(*map(_connection, structure.wires))),
        _openmodelica_solver(simulation.step),
        name="system",
        description=_printable(" ".join(left_out)),
    )
    settings = {key: str(value) for key in SIMULATION_KEYS if (value := getattr(simulation, key)) is not None}
    root = SSD.SystemStructureDescription(
        system,
        *_unless_empty(SSD.Units(*units.definitions(variables))),
        SSD.DefaultExperiment(_annotation(settings), startTime="0", stopTime=repr(simulation.stop)),
        version="1.0",
        name=identifier(scenario.name),
        description=_printable(scenario.description),
        generationTool=f"pybridge {VERSION}",
    )
    return tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


class _Units:
    """The FMUs' own definitions. A unit that has none, or two, is left for the importer to take from each FMU."""

    def __init__(self, fmus: Iterable[Fmu]) -> None:
        found: dict[str, list[dict[str, str]]] = {}
        for fmu in fmus:
            for unit in read_model_description(fmu.path, validate=False).unitDefinitions:
                if base := unit.baseUnit:
                    exponents = {key: str(getattr(base, key)) for key in BASE_UNITS if getattr(base, key)}
                    scale = {"factor": repr(float(base.factor)), "offset": repr(float(base.offset))}
                    found.setdefault(unit.name, []).append(exponents | scale)
        self._bases = {name: first for name, (first, *rest) in found.items() if all(b == first for b in rest)}

    def attribute(self, variable: Variable) -> dict[str, str]:
        return {"unit": variable.unit.name} if variable.is_float and variable.unit.name in self._bases else {}

    def definitions(self, variables: Iterable[Variable]) -> list[Node]:
        names = sorted({variable.unit.name for variable in variables if self.attribute(variable)})
        return [SSC.Unit(SSC.BaseUnit(self._bases[name]), name=name) for name in names]


def _component(element: Element, source: str, units: _Units) -> Node:
    connectors = [
        SSD.Connector(SSC(ssp_type(v), units.attribute(v)), name=v.name, kind="input" if is_input else "output")
        for v, is_input in ((v, v.causality == "input") for v in element.connectors)
    ]
    options = {key: value for key, value in element.options.items() if key in PLANT_KEYS}
    return SSD.Component(
        *_unless_empty(SSD.Connectors(*connectors)),
        *([_bindings(element, units)] if element.values else []),
        *([_annotation(options)] if options else []),
        name=element.name,
        description=element.description,
        type=FMU_TYPE,
        source=source,
        implementation=IMPLEMENTATIONS.get(element.options.get("interface", ""), "any"),
    )


def _bindings(element: Element, units: _Units) -> Node:
    parameters = [
        SSV.Parameter(SSV(ssp_type(v), units.attribute(v), value=_literal(element, v, value)), name=v.name)
        for v, value in element.values.items()
    ]
    values = SSV.ParameterSet(
        SSV.Parameters(*parameters),
        *_unless_empty(SSV.Units(*units.definitions(element.values))),
        version="1.0",
        name=PARAMETER_SET,
    )
    return SSD.ParameterBindings(SSD.ParameterBinding(SSD.ParameterValues(values)))


def _literal(element: Element, variable: Variable, value: Value) -> str:
    match ssp_type(variable):
        case "Real":
            return repr(float(value))
        case "Boolean":
            return str(bool(value)).lower()
        case "Integer" if abs(round(float(value))) < 2**31:
            return str(round(float(value)))
        case "String" if _printable(str(value)) == value:
            return str(value)
    raise InputError(f"SSP cannot hold the value {value!r} of {element.description}.{variable.name}. Choose another.")


def _connection(wire: Wire) -> Node:
    """Few tools convert units, so a conversion is always spelt out, and the tool's own is switched off."""
    start, end = wire.start, wire.variable
    plain = math.isclose(start.factor, 1, rel_tol=1e-15) and start.offset == 0
    kind, ends = ssp_type(end), f"{start.element.description}.{start.variable.name} to {wire.element.description}"
    if kind != ssp_type(start.variable):
        raise InputError(
            f"SSP connects only ports of one type, and the connection from {ends} goes from "
            f"{ssp_type(start.variable)} to {kind}. Convert the signal inside an FMU."
        )
    node = SSD.Connection(
        startElement=start.element.name,
        startConnector=start.variable.name,
        endElement=wire.element.name,
        endConnector=end.name,
    )
    if kind == "Real" and not plain:
        node.append(SSC.LinearTransformation(factor=repr(start.factor), offset=repr(start.offset + 0.0)))
    elif kind == "Boolean" and not plain:
        table = {source: bool(start.factor * source + start.offset) for source in (False, True)}
        entries = (SSC.MapEntry(source=str(k).lower(), target=str(v).lower()) for k, v in table.items())
        node.append(SSC.BooleanMappingTransformation(*entries))
    elif not plain:
        raise InputError(f"SSP cannot scale or shift whole numbers, as the connection from {ends} does. Use an FMU.")
    if start.variable.unit.name != end.unit.name and start.variable.unit.name and end.unit.name:
        node.set("suppressUnitConversion", "true")
    return node


def _annotation(settings: dict[str, str]) -> Node:
    return SSD.Annotations(SSC.Annotation(OURS.Settings(settings), type=ANNOTATION))


def _openmodelica_solver(step: float) -> Node:
    """OMSimulator loads no system that does not name its master."""
    master = OMS.FixedStepMaster(description="oms-ma", stepSize=repr(step))
    return SSD.Annotations(SSC.Annotation(OMS.Annotations(OMS.SimulationInformation(master)), type="org.openmodelica"))


def _unless_empty(node: Node) -> list[Node]:
    """The schema wants a list to be absent rather than empty."""
    return [node] if len(node) else []


def _printable(text: str) -> str:
    """XML has no way to hold most control characters."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text)
