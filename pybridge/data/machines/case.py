"""A case file: the branches, loads and generators of an AC network. docs/machines.md describes every key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError, model_validator

from pybridge.data.machines.generators import BUNDLED_CASES, Bus, Exciter, Generator, Governor, Stabiliser
from pybridge.data.tables import read_text
from pybridge.data.toml.documents import overlay, parse_toml
from pybridge.data.toml.fields import Count, Name, NotNegative, Number, Positive, Table
from pybridge.data.toml.messages import Origin, explain
from pybridge.errors import InputError, Place, some, suggest

FORMAT_VERSION = 1
MAX_BYTES = 2**20
MAX_GENERATORS = 50
MAX_BUSES = 2000
CONTROLS: dict[str, type[Table]] = {"exciter": Exciter, "stabiliser": Stabiliser, "governor": Governor}
OPTIONAL = {"turbine_rating", "D", "Dt", *CONTROLS}


class Branch(Table):
    """A line or a transformer, in per unit on the case's base. A tap is at the first bus, as in MATPOWER."""

    between: tuple[Bus, Bus]
    r: NotNegative = 0.0
    x: Number
    b: Number = 0.0  # total charging
    ratio: Positive = 1.0
    name: str | None = None

    @property
    def label(self) -> str:
        return self.name or "-".join(self.between)

    @model_validator(mode="after")
    def _joins_two_buses(self) -> Self:
        if self.between[0] == self.between[1]:
            raise ValueError(f"Both ends are bus {self.between[0]}. Name two different buses")
        if self.r == self.x == 0:
            raise ValueError("It has no impedance. Give `x` a value, or merge the two buses")
        return self


class Power(Table):
    bus: Bus
    p: Number = 0.0  # MW
    q: Number = 0.0  # Mvar


class Capacitor(Table):
    bus: Bus
    q: Number  # Mvar supplied at a voltage of 1; negative for a reactor


class CaseFile(Table):
    format_version: Count = FORMAT_VERSION
    description: str = ""
    base_mva: Positive = 100.0
    frequency: Positive  # Hz
    slack: str  # the generator that makes up the balance
    branches: list[Branch]
    loads: list[Power] = []  # noqa: RUF012
    shunts: list[Capacitor] = []  # noqa: RUF012
    generator_defaults: Generator = Generator()
    generators: dict[Name, Generator]


@dataclass(frozen=True, eq=False)
class Case:
    """A case with the scenario's changes. Each generator is a dictionary that has all the keys it needs."""

    file: CaseFile
    generators: dict[str, dict[str, Any]]
    origin: Origin

    @cached_property
    def buses(self) -> dict[str, int]:
        """Each bus that a branch names, with its index."""
        names = dict.fromkeys(bus for branch in self.file.branches for bus in branch.between)
        return {name: index for index, name in enumerate(names)}

    def bus(self, name: str) -> int:
        if name not in self.buses:
            raise InputError(f"No branch leads to a bus '{name}'. {suggest(name, self.buses)}")
        return self.buses[name]

    def branch(self, name: str) -> tuple[int, bool]:
        """The index of the branch of this name, and whether the name has its ends the other way round."""
        for index, branch in enumerate(self.file.branches):
            if name == branch.label or (not branch.name and name == "-".join(reversed(branch.between))):
                return index, name != branch.label
        labels = [branch.label for branch in self.file.branches]
        raise InputError(f"There is no branch '{name}'. {suggest(name, labels)}")

    def error(self, place: Place, problem: str) -> InputError:
        return InputError(f"{self.origin.locate(place)}: {problem}")


def read_case(path: Path, all_generators: Generator, changes: Mapping[str, Generator]) -> Case:
    """The case in this file, with changes to all its generators and to single ones."""
    file, origin = _read(path)
    for name in changes.keys() - file.generators.keys():
        raise InputError(f"{path.name} has no generator '{name}' to change. {suggest(name, file.generators)}")
    generators = {}
    for name, own in file.generators.items():
        merged: dict[str, Any] = {}
        for layer in (file.generator_defaults, own, all_generators, changes.get(name, Generator())):
            merged = overlay(merged, layer.model_dump(exclude_none=True))
        generators[name] = {"p": 0.0, **merged} if name == file.slack else merged
    case = Case(file, generators, origin)
    for place, problem in _problems(case):
        raise case.error(place, problem)
    return case


def _read(path: Path) -> tuple[CaseFile, Origin]:
    if not path.is_file():
        known = [*BUNDLED_CASES, *(file.name for file in path.parent.glob("*.toml"))]
        raise InputError(f"There is no file {path}, nor a bundled case of that name. {suggest(path.name, known)}")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} exceeds {MAX_BYTES >> 20} MiB. Reduce the network to at most {MAX_BUSES} buses.")
    text = read_text(path)
    data, origin = parse_toml(text, path), Origin(((path, text),))
    if isinstance(version := data.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, and this pybridge reads {FORMAT_VERSION}. Upgrade it.")
    try:
        return CaseFile.model_validate(data), origin
    except ValidationError as error:
        raise explain(error, CaseFile, origin) from None


def _problems(case: Case) -> Iterator[tuple[Place, str]]:
    """In an order in which each test may rely on those before it."""
    file = case.file
    if not 2 <= len(case.generators) <= MAX_GENERATORS:
        yield ("generators",), f"There are {len(case.generators)}. Give between 2 and {MAX_GENERATORS} generators."
    if len(case.buses) > MAX_BUSES:
        yield ("branches",), f"There are {len(case.buses)} buses, and the limit is {MAX_BUSES}. Reduce the network."
    if file.slack not in case.generators:
        yield ("slack",), f"There is no generator '{file.slack}'. {suggest(file.slack, case.generators)}"
    labels: set[str | frozenset[str]] = set()
    for index, branch in enumerate(file.branches):
        if (label := branch.name or frozenset(branch.between)) in labels:
            yield ("branches", index), f"Two branches are called '{branch.label}'. Give each its own `name`."
        labels.add(label)
    voltages: dict[str, float] = {}
    for name, keys in case.generators.items():
        yield from ((("generators", name), problem) for problem in _generator_problems(keys))
        if voltages.setdefault(keys["bus"], keys["v"]) != keys["v"]:
            yield ("generators", name), f"Another generator holds bus {keys['bus']} at another `v`. Make them equal."
    places: dict[Place, str] = {("generators", name, "bus"): keys["bus"] for name, keys in case.generators.items()}
    places |= {("loads", index): load.bus for index, load in enumerate(file.loads)}
    places |= {("shunts", index): shunt.bus for index, shunt in enumerate(file.shunts)}
    for place, bus in places.items():
        if bus not in case.buses:
            yield place, f"No branch leads to a bus '{bus}'. {suggest(bus, case.buses)}"


def _generator_problems(keys: dict[str, Any]) -> Iterator[str]:
    missing = [key for key in Generator.model_fields if key not in keys and key not in OPTIONAL]
    for control, table in CONTROLS.items():
        if control in keys:
            missing += [f"{control}.{key}" for key in table.model_fields if key not in {*keys[control], *OPTIONAL}]
    if missing:
        yield f"It lacks {some(missing, most=20)}. Give them here or in [generator_defaults]."
    for axis in "dq":
        synchronous, transient = keys[f"X{axis}"], keys[f"X{axis}_t"]
        if not synchronous >= transient >= keys["X_st"]:
            yield (
                f"X{axis} ≥ X{axis}_t ≥ X_st must hold, but they are {synchronous:g}, {transient:g} and "
                f"{keys['X_st']:g}. Give all three in per unit on the machine's rating."
            )
