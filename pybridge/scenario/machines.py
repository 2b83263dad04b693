"""The [machines] table, and the faults that events put on the machines' network."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pybridge.data.machines.generators import BUNDLED_CASES, Bus, Generator
from pybridge.data.tables import UserPath
from pybridge.data.toml.fields import NotNegative, Positive, Table, listed
from pybridge.scenario.studies import FOLDER

Branches = Annotated[list[str], BeforeValidator(listed)]


class Machines(Table):
    case: UserPath  # a file, or the name of a bundled case
    all_generators: Generator = Generator()  # changes to each of the case's generators
    generators: dict[str, Generator] = {}  # and to single ones

    @field_validator("case", mode="before")
    @classmethod
    def _bundled(cls, case: Any) -> Any:
        return FOLDER / f"_{case}-machines.toml" if case in BUNDLED_CASES else case


class Fault(Table):
    """A three-phase fault. One at a bus goes away; one on a line is cleared by opening that line."""

    bus: Bus | None = None
    line: str | None = None
    position: Annotated[NotNegative, Field(le=1)] = 0.5  # along the line, from the end that is named first
    duration: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1, max_length=2)]  # s; by end
    r: NotNegative = 0.0  # to earth, in per unit on the case's base
    x: NotNegative = 0.0

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.bus is None) == (self.line is None):
            raise ValueError('Say where the fault is, with either `bus = 3` or `line = "3-4"`')
        if self.bus is not None and (len(self.duration) > 1 or "position" in self.model_fields_set):
            raise ValueError("A fault at a bus has one `duration` and no `position`. Remove the rest, or name a `line`")
        return self
