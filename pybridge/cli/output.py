"""How the commands talk: results on standard output; warnings, errors and progress on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pybridge.errors import PybridgeError, PybridgeWarning, SimulationError

QUIET_SECONDS = 1.5  # shorter work shows no progress
LINE_SECONDS = 10.0  # between lines of progress in a log


def show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    kind = "" if issubclass(category, PybridgeWarning) else f"{category.__name__}: "
    print(f"Warning: {kind}{message}", file=sys.stderr)


def complain(error: BaseException) -> None:
    if isinstance(error, PybridgeError):
        text = str(error)
    elif isinstance(error, OSError):
        text = f"{error.filename or 'The system'}: {error.strerror or error}."
    else:
        text = (
            f"{type(error).__name__}: {error}\nThis is a fault in pybridge. Run it again with --debug, and report it."
        )
    print(f"Error: {text}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    results = getattr(error, "results", None)
    if results is not None and results.folder is not None and len(results.time):
        kept = results.folder / "results.incomplete.csv"
        print(f"The samples up to t = {results.time[-1]:g} s are in {kept}.", file=sys.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]], *, indent: str = "") -> None:
    """Columns of numbers are set to the right. Nothing is cut or wrapped, so a script can read it."""
    texts = [list(header), *([f"{c:.4g}" if isinstance(c, float) else str(c) for c in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    numeric = [any(isinstance(row[k], int | float) for row in rows) for k in range(len(header))]
    for row in texts if any(header) else texts[1:]:
        cells = (cell.rjust(w) if right else cell.ljust(w) for cell, w, right in zip(row, widths, numeric, strict=True))
        print(indent + "  ".join(cells).rstrip())


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the fraction done. Ctrl-C inside ends the command like any failed run."""
    with ExitStack() as stack:
        started = time.monotonic()
        show: Callable[[float], None] | None = None

        def update(done: float) -> None:
            nonlocal show
            if show is None and done < 1 and time.monotonic() - started > QUIET_SECONDS:
                show = _bar(title, stack) if sys.stderr.isatty() else _lines(title)
            if show:
                show(done)

        try:
            yield update
        except KeyboardInterrupt as interrupt:
            error = SimulationError("Interrupted.")
            error.results = getattr(interrupt, "results", None)
            error.__notes__ = getattr(interrupt, "__notes__", [])
            raise error from None


def _bar(title: str, stack: ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, auto_refresh=False))
    task = bar.add_task(escape(title), total=1.0)
    return lambda done: bar.update(task, completed=done, refresh=True)


def _lines(title: str) -> Callable[[float], None]:
    last = -LINE_SECONDS

    def show(done: float) -> None:
        nonlocal last
        if time.monotonic() - last > LINE_SECONDS:
            last = time.monotonic()
            print(f"{title}: {done:.0%}", file=sys.stderr)

    return show
