"""A seeded random load."""

from __future__ import annotations

import hashlib
import math
from itertools import accumulate

import numpy as np

from pybridge.errors import InputError

KNOT_LIMIT = 10_000_000


def ornstein_uhlenbeck(
    *, sigma: float, correlation_time: float, step: float, duration: float, seed: int, name: str
) -> np.ndarray:
    """Samples, `step` apart, of dx = -x/tau dt + sigma sqrt(2/tau) dW from x = 0, that cover `duration`.

    The recursion x' = a x + sigma sqrt(1 - a^2) w, with a = exp(-step/tau), is exact for any step: the mean is zero,
    the variance sigma^2 (1 - exp(-2 t/tau)), and the correlation tends to exp(-lag/tau). A longer duration only adds
    samples. Each `name` draws from a stream of its own.
    """
    if duration / step > KNOT_LIMIT:
        raise InputError(
            f"The random profile of '{name}' needs {duration / step:,.0f} samples, and the limit is {KNOT_LIMIT:,}. "
            f"Raise its `step` above {duration / KNOT_LIMIT:g} s."
        )
    stream = int.from_bytes(hashlib.sha256(name.encode("utf-8")).digest())
    a = math.exp(-step / correlation_time)
    kicks = sigma * math.sqrt(1 - a * a) * np.random.default_rng([stream, seed]).normal(size=math.ceil(duration / step))
    return np.fromiter(accumulate(kicks.tolist(), lambda x, kick: a * x + kick, initial=0.0), dtype=float)
