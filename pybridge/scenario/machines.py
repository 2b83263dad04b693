"""The [machines] table, the keys of a generator, and the faults that events put on the machines' network."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pybridge.scenario.fields import NotNegative, Number, Positive, Table, listed
from pybridge.studies import FOLDER
from pybridge.tables import UserPath

BUNDLED_CASES = ("ieee39", "kundur")


def _label(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Bus = Annotated[str, BeforeValidator(_label)]  # a number or a name
Lag = Annotated[Number, Field(ge=1e-3)]  # s; each is a state, so none may be zero
Branches = Annotated[list[str], BeforeValidator(listed)]


class Exciter(Table):
    """SEXS."""

    K: NotNegative | None = None
    Ta: NotNegative | None = None
    Tb: Lag | None = None
    Te: Lag | None = None
    Emin: Number | None = None
    Emax: Number | None = None


class Stabiliser(Table):
    """STAB1."""

    K: Number | None = None
    T: Lag | None = None
    T1: NotNegative | None = None
    T2: NotNegative | None = None
    T3: Lag | None = None
    T4: Lag | None = None
    Hlim: NotNegative | None = None


class Governor(Table):
    """TGOV1, in per unit on the turbine's rating."""

    R: Positive | None = None
    T1: Lag | None = None
    T2: NotNegative | None = None
    T3: Lag | None = None
    Vmin: Number | None = None
    Vmax: Number | None = None
    Dt: NotNegative | None = None


class Generator(Table):
    """Any key may be left to another table: a case's defaults, its generators and the scenario's are overlaid."""

    bus: Bus | None = None
    p: Number | None = None  # MW
    v: Positive | None = None  # per unit
    rating: Positive | None = None  # MVA
    turbine_rating: Positive | None = None  # MW; the rating by default
    H: Positive | None = None
    D: NotNegative | None = None
    Xd: Positive | None = None
    Xq: Positive | None = None
    Xd_t: Positive | None = None
    Xq_t: Positive | None = None
    X_st: Positive | None = None
    Td0_t: Lag | None = None
    Tq0_t: Lag | None = None
    Td0_st: Lag | None = None
    Tq0_st: Lag | None = None
    exciter: Exciter | None = None
    stabiliser: Stabiliser | None = None
    governor: Governor | None = None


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
