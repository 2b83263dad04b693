"""Where pybridge keeps what it builds, and where it works."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from pybridge.errors import InputError


def cache_folder(*parts: str) -> Path:
    """A folder in the user's cache, which `PYBRIDGE_CACHE` moves. It is safe to delete between runs."""
    root = os.environ.get("PYBRIDGE_CACHE") or platformdirs.user_cache_dir("pybridge")
    return writable_folder(Path(root, *parts), remedy="Set PYBRIDGE_CACHE to a folder that you can write to.")


def writable_folder(folder: Path, *, remedy: str = "Choose another folder with --out.") -> Path:
    """Create the folder if need be, and prove that files can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError(f"Cannot write to {folder}: it is a file, not a folder. {remedy}") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. {remedy}") from None
    return folder.absolute()


def write_atomically(target: Path, content: bytes) -> Path:
    """Write a file so that a reader sees the old one or the whole new one, even after a crash."""
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as writer:
            writer.write(content)
            writer.flush()
            os.fsync(writer.fileno())
        return partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Make room, or choose another folder.") from None
    finally:
        partial.unlink(missing_ok=True)


def new_scratch_folder() -> Path:
    """A temporary folder with a plain path: spaces and accents break omc's makefiles and its older FMUs."""
    candidates = [tempfile.gettempdir(), "/tmp", "/var/tmp"]
    plain = (path for path in candidates if re.fullmatch(r"[\w/\\:.~-]+", path, re.ASCII) and os.access(path, os.W_OK))
    return Path(tempfile.mkdtemp(prefix="pybridge-", dir=next(plain, None)))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = new_scratch_folder()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
