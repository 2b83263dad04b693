"""What drives inputs besides the grid: connections and profiles."""

from __future__ import annotations

from pybridge.assembly import variables
from pybridge.assembly.control.base import Grid
from pybridge.assembly.plants import SystemBuilder
from pybridge.data.profiles import Series, Sine
from pybridge.engine.master.sources import Knots, Sines
from pybridge.engine.master.system import Sum
from pybridge.errors import InputError, suggest


class Drives:
    """An area's load adds up all that drives it. Any other input takes one connection, or else profiles."""

    def __init__(self, builder: SystemBuilder, grid: Grid) -> None:
        self._builder = builder
        self._loads, self._orders = set(grid.signals("p_load")), set(grid.signals("u"))
        self._driven: dict[str, str] = {}
        self._shapes = grid.profiles

    def add_connections(self) -> None:
        builder = self._builder
        for index, connection in enumerate(builder.scenario.connections):
            with builder.at("connections", index, "to"):
                total = self._claim(connection.to, f"connections[{index + 1}]")
            offset = connection.offset
            for source in connection.from_:
                with builder.at("connections", index, "from"):
                    if source not in builder.units:
                        raise InputError(f"There is no signal '{source}'. {suggest(source, builder.units)}")
                    if source in builder.partial:
                        raise InputError(f"Not every plant of its area has {source}. Give each one that variable.")
                    ends = (source, builder.units[source]), (connection.to, builder.units[connection.to])
                    scale, offset = variables.scaling(*ends, connection.scale, offset, builder.findings.warnings)
                total.terms[source] = total.terms.get(source, 0.0) + scale
            builder.system.sums[builder.aliases.get(connection.to, connection.to)] = Sum(
                total.terms, total.offset + offset
            )

    def add_profiles(self) -> None:
        builder, shapes = self._builder, self._shapes
        for index, profile in enumerate(builder.scenario.profiles):
            target = f"{profile.area}.p_load" if profile.area else profile.signal or ""
            with builder.at("profiles", index):
                if profile.area and target not in self._loads:
                    areas = (signal.removesuffix(".p_load") for signal in sorted(self._loads))
                    raise InputError(f"There is no area '{profile.area}'. {suggest(profile.area, areas)}")
                signal = f"{target}:profile{index + 1}"
                self._claim(target, "a profile").terms[signal] = 1.0
                shapes[signal] = shape = profile.series(builder.system.stop)
            builder.findings.notes += shape.notes
            builder.findings.warnings += shape.warnings
        for smooth in (False, True):
            curves = {n: (s.times, s.values) for n, s in shapes.items() if isinstance(s, Series) and s.hold != smooth}
            builder.system.sources += [Knots(curves, smooth=smooth)] if curves else []
        waves = {
            n: (s.amplitude, s.period, s.phase, s.start, s.offset) for n, s in shapes.items() if isinstance(s, Sine)
        }
        builder.system.sources += [Sines(waves)] if waves else []

    def check_free(self, signal: str, by: str) -> None:
        """Refuse unless this is an input that nothing else drives."""
        if signal in self._orders and self._builder.scenario.controller.type != "none":
            raise InputError(f"The controller drives {signal}. Remove [controller] to drive it by {by}.")
        if signal not in self._builder.free_inputs and signal not in self._orders:
            known = [*self._builder.free_inputs, *sorted(self._loads | self._orders)]
            found = "is no input that can be driven" if signal in self._builder.units else "does not exist"
            raise InputError(f"'{signal}' {found}. {suggest(signal, known)}")
        if self._driven.get(signal, by) != by:
            raise InputError(f"{signal} is driven by {self._driven[signal]} already. Keep one, or list both in `from`.")

    def _claim(self, name: str, by: str) -> Sum:
        system, signal = self._builder.system, self._builder.aliases.get(name, name)
        if signal not in self._loads and signal not in system.sums:
            self.check_free(signal, by)
            self._driven[signal], system.sums[signal] = by, Sum({})
            del system.values[signal]
            system.recorded += [] if signal in self._orders else [name]
        elif signal not in self._loads:
            self.check_free(signal, by)
        return system.sums[signal]
