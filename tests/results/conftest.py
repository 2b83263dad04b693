import numpy as np
import pytest

from pybridge.results import Results, RunInfo, samples


@pytest.fixture(scope="session")
def make():
    """Results from a time axis and signals by name. Units and areas follow from the names."""

    def make(time, signals, **info):
        units = {name: "Hz" if name.endswith(".df") else "MW" for name in signals}
        areas = [name.removesuffix(".df") for name in signals if name.endswith(".df")]
        columns = [np.broadcast_to(values, np.shape(time)) for values in signals.values()]
        return Results(
            RunInfo(**{"name": "run", "units": units, "areas": areas} | info), np.column_stack([time, *columns])
        )

    return make


@pytest.fixture(params=["whole", "in pieces"])
def chunking(request, monkeypatch):
    """Runs a test again with tiny chunks and a table on disk, as a very long run has."""
    if request.param == "in pieces":
        monkeypatch.setattr(samples, "CHUNK_VALUES", 150)
        monkeypatch.setattr(samples, "SPILL_BYTES", 100)
