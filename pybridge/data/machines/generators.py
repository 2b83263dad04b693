"""The keys of a generator and of its controls."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pybridge.data.toml.fields import NotNegative, Number, Positive, Table

BUNDLED_CASES = ("ieee39", "kundur")


def _label(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Bus = Annotated[str, BeforeValidator(_label, json_schema_input_type=int | str)]  # a number or a name
Lag = Annotated[Number, Field(ge=1e-3)]  # s; each is a state, so none may be zero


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
