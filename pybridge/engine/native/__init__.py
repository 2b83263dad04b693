"""Plain Python functions as machine code, and Python callables as C functions.

A *kernel* is a function that Numba can compile without allocating or raising. It takes integers and floats, returns a
status, and reaches its arrays through the address of a `Block`. Kernels, FMI functions and Python callbacks are then
all just addresses, so the stepping loop calls any of them in the same way and is compiled once.
"""

from pybridge.engine.native.blocks import (
    Block,
    Floats,
    Integers,
    Matrix,
    address_of,
    call,
    fence,
    floats_at,
    integers_at,
    view,
)
from pybridge.engine.native.callbacks import callback, forget_pending, raise_pending, release_callbacks
from pybridge.engine.native.loader import Kernel, compiled

__all__ = [
    "Block",
    "Floats",
    "Integers",
    "Kernel",
    "Matrix",
    "address_of",
    "call",
    "callback",
    "compiled",
    "fence",
    "floats_at",
    "forget_pending",
    "integers_at",
    "raise_pending",
    "release_callbacks",
    "view",
]
