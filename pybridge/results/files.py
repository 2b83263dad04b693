"""The files of a results folder, and safe ways to change them."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pybridge.errors import InputError

RESULTS, SUMMARY = "results.csv", "summary.json"
INCOMPLETE_RESULTS, INCOMPLETE_SUMMARY = "results.incomplete.csv", "summary.incomplete.json"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{os.urandom(6).hex()}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def saving(path: Path) -> Iterator[Path]:
    """`replacing`, for a path that the user chose: its folder is made, and a failure is an InputError."""
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system lifts the lock if this process dies.

    filelock would do this too, but importing it brings in asyncio, on the start-up path of every run.
    """
    path = folder / ".pybridge.lock"
    busy = InputError(f"Another run is writing to {folder}. Wait for it to end, or choose another folder with --out.")
    if sys.platform == "win32":
        try:
            handle = os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except (FileExistsError, PermissionError):
            raise busy from None
        try:
            yield
        finally:
            os.close(handle)
    else:
        import fcntl

        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):  # its holder has just removed it
                    raise busy
            except (BlockingIOError, FileNotFoundError):
                raise busy from None
            try:
                yield
            finally:
                path.unlink(missing_ok=True)
