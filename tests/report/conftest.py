import numpy as np
import pytest

from pybridge.results import Mark, Results, RunInfo, Topology


@pytest.fixture
def ring():
    """Results for a ring of areas that opens in two places at 5 s. The later an area, the more it swings."""

    def ring(areas, *, kinds=("df", "p_tie", "p_gen", "u"), samples=101, **changes):
        names = [f"a{index + 1}" for index in range(areas)] if isinstance(areas, int) else areas
        ties = list(zip(names, names[1:] + names[:1], strict=True))[: 1 if len(names) == 2 else None]
        time = np.linspace(0, 10, samples)
        swings = np.outer(-np.exp(-time) * np.sin(time), np.linspace(0.5, 1, len(names)))
        info = {
            "name": "ring",
            "units": {f"{name}.{kind}": "Hz" if kind == "df" else "MW" for kind in kinds for name in names},
            "areas": names,
            "events": [Mark(1.0, "load", "a1 load 150 MW"), Mark(5.0, "open", "two ties open")],
            "topologies": [Topology(0.0, ties), Topology(5.0, ties[2:])],
        }
        return Results(RunInfo(**info | changes), np.column_stack([time, np.tile(swings, len(kinds))]))

    return ring
