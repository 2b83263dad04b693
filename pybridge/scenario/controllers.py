"""The [controller] table, whose keys depend on its `type`, and the [communication] that it runs on."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, SerializeAsAny, model_validator
from pydantic.functional_validators import BeforeValidator

from pybridge.data.tables import UserPath
from pybridge.data.toml.fields import Array, ByArea, Count, NotNegative, Number, Pair, Patterns, Positive, Seed, Table
from pybridge.errors import suggest

USER_CLASS = re.compile(r".+:[\w.]+")


class Controller(Table):
    """No control beyond the governors. Also the keys that every controller has."""

    type: str = "none"
    period: Positive | None = None  # s; the step by default


class Integral(Controller):
    ki: Number  # 1/s


class StateFeedback(Controller):
    """u_i = k x_i + k2 Σ_j (x_i - x_j), with gains from elsewhere."""

    k: tuple[Number, Number, Number, Number]
    k2: tuple[Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0)


class Nominal(Table):
    """Overrides of the design model, which otherwise comes from the defaults of areas and ties."""

    Kp: Positive | None = None
    Tp: Positive | None = None
    R: Positive | None = None
    Tt: Positive | None = None
    Kt: Positive | None = None
    k: Positive | None = None
    bias: NotNegative | None = None


class Bryson(Table):
    """The largest acceptable values, from which the weights follow as 1 / maximum²."""

    x: Array
    dx: Array = None  # differences between neighbours
    u: Positive


class CentralisedLqr(Controller):
    q1: Array = None
    q2: Array = None
    r: Array = None
    bryson: Bryson | None = None
    e: Annotated[Number, Field(lt=0)] = -0.01
    nominal: Nominal = Nominal()

    @model_validator(mode="after")
    def _weights_once(self) -> Self:
        if self.bryson and self.model_fields_set & {"q1", "q2", "r"}:
            raise ValueError("Both `bryson` and weights are given. Keep one of them")
        if not self.bryson and (self.q1 is None or self.r is None):
            raise ValueError("An LQR design needs the weights `q1` and `r`, or else `bryson`")
        return self


class DistributedLqr(CentralisedLqr):
    n_l: Count | None = None  # by default, from the topologies


class DoubleLayer(Controller):
    """The bottom layer of Zhang and Cortés, whose top layer is [safety]. What is left out has their value."""

    period: Positive | None = 1.0  # s, of the MPC
    controlled: Patterns | None = None  # besides the protected buses
    regions: Annotated[list[Patterns], Field(min_length=1)] | None = None
    hops: Count | None = None  # with neither this nor `regions`, the MPC is central
    horizon: Positive = 2.0  # s
    prediction_step: Positive = 0.02  # s
    c: ByArea[Positive] = {}
    d: Positive = 100.0
    epsilon: ByArea[NotNegative] = {}  # 1/s
    T: ByArea[Positive] = {}  # s
    base: Positive = 100.0  # MW; the unit of power in the cost and in the low-pass filter
    forecast: Literal["exact", "held"] = "exact"
    forecast_scale: Number = 1.0  # any other value makes the forecast wrong

    @model_validator(mode="after")
    def _regions_once(self) -> Self:
        if self.regions and self.hops:
            raise ValueError("Both `regions` and `hops` are given. Keep one of them")
        return self


class SparseLqr(Controller):
    """Wide-area damping of [machines], designed after each disturbance."""

    period: Positive | None = 0.02
    r: Array = 0.1  # one weight for all generators, a diagonal or a matrix
    delay: NotNegative = 0.5  # s from the clearing until the gain is switched in
    limit: Positive = 5.0  # on each generator's u, in per unit of field voltage
    structures: Annotated[Count, Field(le=10)] = 3
    modes: Count | None = None  # by default, one fewer than there are generators
    methods: Annotated[list[Literal["gdare", "descent"]], Field(min_length=1)] = ["gdare", "descent"]
    tolerance: Annotated[Positive, Field(lt=1)] = 1e-3
    iterations: Annotated[Count, Field(le=1000)] = 40
    time_budget: Positive | None = None  # s of processor time for each candidate
    choose: Literal["sparsest", "cheapest", "none"] = "sparsest"
    max_suboptimality: NotNegative | None = None
    min_sparsity: Annotated[NotNegative, Field(le=1)] = 0.0


class UserController(Controller):
    """`type = "module:Class"`. Any further keys are the class's arguments."""

    model_config = ConfigDict(extra="allow")


TYPES: dict[str, type[Controller]] = {
    "none": Controller,
    "integral": Integral,
    "state-feedback": StateFeedback,
    "centralised-lqr": CentralisedLqr,
    "distributed-lqr": DistributedLqr,
    "double-layer": DoubleLayer,
    "sparse-lqr": SparseLqr,
}


def table_for(kind: Any) -> type[Controller]:
    if isinstance(kind, str) and USER_CLASS.fullmatch(kind):
        return UserController
    if not isinstance(kind, str) or kind not in TYPES:
        raise ValueError(f'Unknown type {kind!r}. {suggest(str(kind), TYPES)} Your own is "module:Class"')
    return TYPES[kind]


def _by_type(value: Any, info: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "type" not in value and set(value) - {"period"}:
        raise ValueError(f"`type` is missing. Choose from {', '.join(TYPES)}")
    return table_for(value.get("type", "none")).model_validate(value, context=info.context)


AnyController = Annotated[SerializeAsAny[Controller], BeforeValidator(_by_type)]


class Link(Table):
    between: Pair
    delay: NotNegative | None = None
    loss: Annotated[NotNegative, Field(le=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Link) else {"between": value}


class Noise(Table):
    """Standard deviations of white noise on each measurement."""

    df: NotNegative = 0.0
    p_gen: NotNegative = 0.0
    p_tie: NotNegative = 0.0


class Communication(Table):
    links: list[Link] | None = None  # by default, the closed ties
    file: UserPath | None = None  # or an edge list or GraphML file
    delay: NotNegative = 0.0  # s
    loss: Annotated[NotNegative, Field(le=1)] = 0.0  # the chance that a packet is lost
    noise: Noise = Noise()
    seed: Seed = 0
