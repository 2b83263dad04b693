"""Python callables that compiled code can call, and the exceptions that they raise."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

FAILED = 3  # the value of fmi2Error and fmi3Error

_alive: list[Any] = []  # compiled code holds only addresses, which would not keep a callback from being collected
_pending: list[BaseException] = []


def callback(function: Callable[..., int | None], *kinds: type) -> int:
    """The address of a C function that takes `kinds` (each `int` or `float`) and calls `function`.

    An exception cannot cross compiled code: it becomes a failure status, and waits for `raise_pending`.
    """

    def guarded(*arguments: float) -> int:
        try:
            return function(*arguments) or 0
        except BaseException as error:
            _pending.append(error)
            return FAILED

    prototype = ctypes.CFUNCTYPE(ctypes.c_int, *(ctypes.c_double if k is float else ctypes.c_int64 for k in kinds))
    _alive.append(prototype(guarded))
    return ctypes.cast(_alive[-1], ctypes.c_void_p).value or 0


def release_callbacks() -> None:
    """Let go of all callbacks, once no compiled code can call them any more."""
    _alive.clear()


def forget_pending() -> None:
    """Drop the exceptions of calls whose failure has been dealt with."""
    _pending.clear()


def raise_pending() -> None:
    """Raise the first exception that a callback met, if there is one."""
    if _pending:
        error = _pending[0]
        _pending.clear()
        raise error
