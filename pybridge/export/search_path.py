"""The Modelica libraries that are installed: where they are looked for, and which version serves a model."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pybridge.errors import InputError, MissingToolError
from pybridge.export.sources import SourceFile, Versions, folder_identity, read_library, read_text
from pybridge.export.tools import omc_home
from pybridge.folders import cache_folder, write_atomically

_ENTRY = re.compile(r"([A-Za-z_]\w*)(?: (.+?))?(?:\.mo)?", re.ASCII)  # "Name", "Name 1.0" or "Name 1.0.mo"


@dataclass(frozen=True)
class Library:
    """A top-level class on the search path."""

    name: str
    path: Path  # its folder, or its one file

    @property
    def entry(self) -> Path:
        """The file that a compiler is told to load."""
        return self.path / "package.mo" if self.path.is_dir() else self.path

    @cached_property
    def versions(self) -> Versions:
        return SourceFile(self.entry, "", read_text(self.entry)).versions()

    @property
    def version(self) -> str:
        """As its annotation says, or else its file name. It is empty if neither does."""
        return (self.versions.own or self.path.name.removesuffix(".mo").partition(" ")[2]).partition("+")[0]

    @cached_property
    def identity(self) -> str:
        """Changes when any of its files does. None of them is read for it."""
        return hashlib.sha256(os.fsencode(folder_identity(self.path))).hexdigest()[:32]

    @cached_property
    def mentions(self) -> frozenset[str]:
        """The names in its code that may be other libraries'. The code is read once for each `identity`."""
        kept = cache_folder("libraries") / f"{self.name}-{self.identity}.json"
        if not kept.is_file():
            names = {name for file in read_library(self.path, self.name).files for name in file.mentions}
            write_atomically(kept, json.dumps(sorted(names)).encode())
        return frozenset(json.loads(kept.read_bytes()))

    def __str__(self) -> str:
        return f"{self.name} {self.version}".strip()


class SearchPath:
    """The user's own folders, and then the usual places."""

    def __init__(self, folders: Sequence[str | os.PathLike[str]] = ()) -> None:
        own = [Path(folder).absolute() for folder in folders]
        for folder in own:
            if not folder.is_dir():
                raise InputError(
                    f"The folder of libraries {folder} does not exist. Name a folder that holds libraries."
                )
        self.folders = list(dict.fromkeys([*own, *_usual_places()]))

    @cached_property
    def libraries(self) -> dict[str, list[Library]]:
        """Every version of each library, in the order of the folders."""
        found: dict[str, list[Library]] = {}
        for folder in self.folders:
            for library in _libraries_in(folder):
                found.setdefault(library.name, []).append(library)
        return found

    def find(self, name: str, version: str, user: str) -> tuple[Library, str | None]:
        """The library that serves `user`, who asks for this version or for any, and a warning if it is another.

        Raises
        ------
        MissingToolError
            If no version on the path can stand in for the one that is asked for.
        """
        present, version = self.libraries.get(name, []), version.partition("+")[0]
        fitting = [each for each in present if not version or each.version == version]
        if fitting := fitting or [each for each in present if version in each.versions.compatible]:
            return fitting[0], None
        for each in present:
            if not each.version or (_numbers(each.version)[:1] == _numbers(version)[:1] and _newer(each, version)):
                return each, f"{user} asks for {name} {version}, and gets {each} from {each.path}."
        raise MissingToolError(self._missing(name, version, user))

    def describe(self) -> str:
        return f"Libraries were looked for in: {', '.join(map(str, self.folders))}."

    def _missing(self, name: str, version: str, user: str) -> str:
        others = ", ".join(f"{each} in {each.path.parent}" for each in self.libraries.get(name, []))
        arguments = f'{name}, "{version}", exactMatch=true' if version else name
        return (
            f"{user} needs the Modelica library {f'{name} {version}'.strip()}, which is not installed"
            f"{f' (there is {others})' if others else ''}. {self.describe()} Install it with OMEdit's Install Library "
            f"or with installPackage({arguments}) in omc, or download it and name the folder that holds it in "
            "simulation.libraries or --library."
        )


def _usual_places() -> list[Path]:
    listed = (os.environ.get(name, "").split(os.pathsep) for name in ("MODELICAPATH", "OPENMODELICALIBRARY"))
    places = [Path(entry).absolute() for entries in listed for entry in entries if entry]
    home = os.environ.get("APPDATA") if sys.platform == "win32" else None
    places.append(Path(home or Path.home(), ".openmodelica", "libraries"))
    return places + ([installation / "lib" / "omlibrary"] if (installation := omc_home()) else [])


def _libraries_in(folder: Path) -> list[Library]:
    """The newest first. A folder that is itself a library stands for that one."""
    if (entry := folder / "package.mo").is_file():
        return [Library(top.name, folder) for top in list(SourceFile(entry, "", read_text(entry)).classes())[:1]]
    paths = [*folder.glob("*.mo"), *(entry.parent for entry in folder.glob("*/package.mo"))]
    paths.sort(key=lambda path: (_numbers(path.name.partition(" ")[2]), path.name), reverse=True)
    return [Library(named[1], path) for path in paths if (named := _ENTRY.fullmatch(path.name))]


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _newer(library: Library, version: str) -> bool:
    return _numbers(library.version) >= _numbers(version)
