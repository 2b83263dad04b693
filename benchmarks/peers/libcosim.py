"""libcosimpy: one call takes all the steps between two samples.

The system goes in as SSP, the only way to switch off its worker threads, which cost more than a light FMU's step.
"""

from __future__ import annotations

from pathlib import Path

import jinja2
from libcosimpy.CosimEnums import CosimVariableType
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver

from benchmarks.peers.driver import Result, Say, drive
from benchmarks.wirings import Case

STRUCTURE = """\
<ssd:SystemStructureDescription name="grid" version="1.0">
  <ssd:System name="grid">
    <ssd:Elements>{% for each in case.instances %}
      <ssd:Component name="{{ each.name }}" source="{{ each.fmu.path.as_uri() }}">
        <ssd:Connectors>
          {% for kind, ports in [("input", each.inputs), ("output", each.outputs)] %}{% for port in ports %}
          <ssd:Connector name="{{ port }}" kind="{{ kind }}"><ssc:Real/></ssd:Connector>
          {% endfor %}{% endfor %}
        </ssd:Connectors>
      </ssd:Component>{% endfor %}
    </ssd:Elements>
    <ssd:Connections>{% for source, output, target, port in case.wires() %}
      <ssd:Connection startElement="{{ source }}" startConnector="{{ output }}"
                      endElement="{{ target }}" endConnector="{{ port }}"/>{% endfor %}
    </ssd:Connections>
  </ssd:System>
  <ssd:DefaultExperiment><ssd:Annotations><ssc:Annotation type="com.opensimulationplatform"><osp:Algorithm>
    <osp:FixedStepAlgorithm baseStepSize="{{ case.step }}" numWorkerThreads="0"/>
  </osp:Algorithm></ssc:Annotation></ssd:Annotations></ssd:DefaultExperiment>
</ssd:SystemStructureDescription>
"""


def run(case: Case, folder: Path, say: Say) -> Result:
    return drive(Libcosim(case, folder), case, say)


class Libcosim:
    def __init__(self, case: Case, folder: Path) -> None:
        log_output_level(CosimLogLevel.ERROR)
        text = jinja2.Template(STRUCTURE, autoescape=True).render(case=case)
        (folder / "SystemStructure.ssd").write_text(text, encoding="utf-8")
        self._execution = execution = CosimExecution.from_ssp_file(str(folder))
        index = {info.name.decode(): info.index for info in execution.slave_infos()}
        for each in case.instances:
            for reference, value in zip(each.references(each.parameters), each.parameters.values(), strict=True):
                execution.real_initial_value(index[each.name], reference, value)
        self._areas = [index[area] for area in case.problem.areas]
        self._df, self._p_load = case.instances[0].references(["df", "p_load"])
        self._loads = CosimManipulator.create_override()
        execution.add_manipulator(self._loads)
        self._observer = CosimObserver.create_time_series(buffer_size=2)
        execution.add_observer(self._observer)
        for area in self._areas:
            self._observer.start_time_series(area, self._df, CosimVariableType.REAL)
        self.advance(0, 0)  # initialises

    def set_load(self, area: int, load: float) -> None:
        self._loads.slave_real_values(self._areas[area], [self._p_load], [load])

    def advance(self, first: int, steps: int) -> None:
        self._now = first + steps
        if not self._execution.step(steps):
            raise RuntimeError("libcosim could not step.")

    def read(self) -> list[float]:
        return [self._observer.time_series_real_samples(area, self._df, self._now, 1)[2][0] for area in self._areas]
