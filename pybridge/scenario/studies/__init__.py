"""Bundled scenarios and their data. A file whose name starts with an underscore is only a base for others."""

from __future__ import annotations

import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pybridge.errors import InputError, suggest
from pybridge.folders import writable_folder

FOLDER = Path(__file__).parent


def study_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("[!_]*.toml"), key=lambda path: path.stem)}


def list_studies() -> dict[str, str]:
    """The name and the description of each bundled study."""
    return {name: _data(path).get("description", "") for name, path in study_files().items()}


def copy_study(name: str, folder: str | Path = ".") -> list[Path]:
    """Copy a study into a folder to edit it, with the files that it refers to. Nothing is overwritten.

    `name` is one of `list_studies()`. Returns the files that were written.

    Raises
    ------
    InputError
        If there is no such study, or a file would be overwritten.
    """
    if name not in (studies := study_files()):
        raise InputError(f"There is no bundled study '{name}'. {suggest(name, studies)}")
    needed = [studies[name]]
    for path in needed:  # grows as it is read
        if path.suffix == ".toml":
            needed += [file for file in dict.fromkeys(_files_in(_data(path))) if file not in needed]
    writable_folder(Path(folder))
    copies = {Path(folder, path.name): path for path in needed}
    for copy, path in copies.items():
        if copy.exists() and (not copy.is_file() or copy.read_bytes() != path.read_bytes()):
            raise InputError(
                f"{copy} exists already, with other content. Move it, or choose another folder with --out."
            )
    for copy, path in copies.items():
        shutil.copyfile(path, copy)
    return list(copies)


def _data(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _files_in(value: Any) -> Iterator[Path]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files_in(item)
    elif isinstance(value, str) and value in {path.name for path in FOLDER.glob("*.*")}:
        yield FOLDER / value
