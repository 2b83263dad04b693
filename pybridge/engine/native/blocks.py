"""How a kernel reaches its data: a named tuple of arrays and numbers, laid out behind one address."""

from __future__ import annotations

import ctypes
import functools
import struct
import typing
from typing import Annotated, Any, Generic, TypeVar

import numpy as np

# An array field is annotated with its dtype and its number of dimensions.
Floats = Annotated[np.ndarray, np.dtype(np.float64), 1]
Integers = Annotated[np.ndarray, np.dtype(np.int64), 1]
Matrix = Annotated[np.ndarray, np.dtype(np.float64), 2]

Fields = TypeVar("Fields", bound=tuple)
Saved = tuple[Any, list[tuple[np.ndarray, np.ndarray]]]
SHARED = ("values", "status", "clock", "ring")  # fields whose arrays belong to others


@functools.cache
def layout(kind: Any) -> dict[str, Any]:
    """For each field of a named tuple, `int`, `float` or an array's (dtype, dimensions)."""
    hints = typing.get_type_hints(kind, include_extras=True)
    return {name: getattr(hint, "__metadata__", hint) for name, hint in hints.items()}


class Block(Generic[Fields]):
    """Keeps `fields` alive and describes them in 8-byte words: a number as itself, an array as address and shape."""

    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        self._words = self._describe()
        self.address = address_of(self._words)

    def replace(self, **changes: Any) -> None:
        """Change some fields. The address stays valid."""
        self.fields = self.fields._replace(**changes)  # type: ignore[attr-defined]
        self._words[:] = self._describe()

    def save(self) -> Saved:
        """Its fields, and a copy of each array that is its own."""
        own = (a for name, a in zip(layout(type(self.fields)), self.fields, strict=True) if name not in SHARED)
        return self.fields, [(array, array.copy()) for array in own if isinstance(array, np.ndarray)]

    def restore(self, saved: Saved) -> None:
        self.fields, arrays = saved
        for array, copy in arrays:
            array[...] = copy
        self._words[:] = self._describe()

    def _describe(self) -> np.ndarray:
        words: list[int] = []
        for (name, kind), value in zip(layout(type(self.fields)).items(), self.fields, strict=True):
            if kind is int:
                words.append(value)
            elif kind is float:
                words += struct.unpack("q", struct.pack("d", value))
            elif (value.dtype, value.ndim) == kind and value.flags.c_contiguous:
                words += [address_of(value), *value.shape]
            else:
                raise TypeError(f"{name} must be a contiguous array of {kind}, not {(value.dtype, value.ndim)}")
        return np.array(words, dtype=np.int64)


def address_of(array: np.ndarray) -> int:
    """Where the array's first element is."""
    return array.__array_interface__["data"][0]


def floats_at(address: int, count: int) -> np.ndarray:
    """The `count` doubles at `address`, without a copy."""
    return np.frombuffer(memoryview((ctypes.c_double * count).from_address(address))) if count else np.empty(0)


def integers_at(address: int, count: int) -> np.ndarray:
    """The `count` 8-byte integers at `address`, without a copy."""
    return floats_at(address, count).view(np.int64)


def call(function: int, *arguments: float) -> int:
    """Call the C function at an address. Integers go as 64 bits and floats as doubles; it returns a C int.

    Every 64-bit calling convention lets a caller pass more arguments than the callee reads. FMI 3 functions only add
    arguments to their FMI 2 counterparts, so one call serves both versions.
    """
    kinds = (ctypes.c_double if isinstance(argument, float) else ctypes.c_int64 for argument in arguments)
    return ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(function)(*arguments)


def fence() -> None:
    """In a kernel: make earlier reads and writes of memory take effect before later ones, for another process."""


def view(address: int, kind: type[Fields]) -> Fields:
    """In a kernel: the fields of the `Block` at `address`."""
    raise TypeError("view() works only in compiled code; in Python, use Block.fields")
