"""The [network] table: buses and lines from a power-flow case."""

from __future__ import annotations

from typing import Literal

from pybridge.data.tables import UserPath
from pybridge.data.toml.fields import Flag, NotNegative, Patterns, Positive, Table


class Network(Table):
    case: UserPath
    dynamics: UserPath | None = None  # a table of inertia and damping
    decimal: Literal[".", ","] | None = None  # in that table, if it leaves it open
    frequency: Positive | None = None  # nominal, Hz; needed for inertia that is given as H
    M: Positive | None = None  # MW s/Hz, at each bus for which the table has none
    E: NotNegative | None = None  # MW/Hz, likewise
    taps: Flag = True  # whether a transformer's ratio multiplies its reactance
    x_min: Positive | None = None  # pu; a branch with less reactance swings as if it had this
    reduce: Flag = False  # to the case's areas
    varying: Patterns = ["*"]  # whose loads follow the signal network.demand
