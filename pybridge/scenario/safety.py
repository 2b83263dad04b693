"""The [safety] table: a filter that keeps the frequency of some areas in a band, whatever the controller orders."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from pybridge.data.toml.fields import ByArea, NotNegative, Number, Patterns, Positive, Table

Negative = Annotated[Number, Field(lt=0)]


class Safety(Table):
    protected: Patterns
    low: ByArea[Negative]  # Hz
    high: ByArea[Positive] = {}  # by default -low
    low_threshold: ByArea[Negative] = {}  # the filter is idle between the two; by default half the bounds
    high_threshold: ByArea[Positive] = {}
    gamma: ByArea[Positive] = {}  # MW
    period: Positive | None = None  # s; the step by default
    start: NotNegative = 0.0  # s

    # What the filter knows of a plant. By default these come from the plant's parameters.
    M: ByArea[Positive] = {}  # MW s/Hz
    E: ByArea[NotNegative] = {}  # MW/Hz
    lag: ByArea[Positive] = {}  # s, from u to p_gen
    limit: ByArea[Positive] = {}  # MW, of the actuator
