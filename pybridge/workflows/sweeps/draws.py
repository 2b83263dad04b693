"""Random values, each a function of the seed, the key and the sample's number, and of nothing else.

So no draw changes when workers, other keys, more samples or another NumPy come along.
"""

from __future__ import annotations

import hashlib
import math
from statistics import NormalDist
from typing import Any

from pybridge.scenario.sweep import Variation


def draw(variation: Variation, *, seed: int, key: str, sample: int) -> Any:
    """The distribution's quantile at a hashed share in (0, 1)."""
    digest = hashlib.blake2b(f"{seed} {sample} {key}".encode(), digest_size=8).digest()
    share = ((int.from_bytes(digest) >> 12) + 0.5) / 2**52
    if variation.choice:
        return variation.choice[int(share * len(variation.choice))]
    if variation.integers:
        first, last = variation.integers
        return first + int(share * (last - first + 1))
    if variation.uniform:
        low, high = variation.uniform
        value = low + share * (high - low)
    elif variation.log_uniform:
        low, high = variation.log_uniform
        value = low * (high / low) ** share
    else:
        assert variation.normal
        normal, (low, high) = NormalDist(*variation.normal), variation.bounds
        value = normal.inv_cdf(min(normal.cdf(low) + share * (normal.cdf(high) - normal.cdf(low)), 1 - 2**-53))
    spread = variation.normal[1] if variation.normal else high - low if variation.uniform else value
    return min(max(_rounded(value, spread), low), high)


def _rounded(value: float, spread: float) -> float:
    """To a millionth of the spread: short enough to read, and free of the last bits that platforms disagree on."""
    return round(value, 6 - math.floor(math.log10(spread)))
