"""The libraries that a model loads: those that its code names, and those that they name in turn."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from pybridge.export.library import LIBRARY_NAME
from pybridge.export.search_path import Library, SearchPath
from pybridge.export.sources import Source

STANDARD_LIBRARY = "Modelica"


def required_libraries(model: str, sources: Sequence[Source], path: SearchPath) -> tuple[list[Library], list[str]]:
    """The libraries, each before those that it uses, and a warning for each that stands in for another version.

    A library that is declared in `uses` and named nowhere else is not needed: OMEdit leaves such entries behind.
    """
    files = [file for source in sources for file in source.files]
    known = {LIBRARY_NAME, *(name for source in sources for name in source.names)}
    named = {model.partition(".")[0], *(name for file in files for name in file.mentions)}
    declared = {name: version for file in files for name, version in file.versions().uses.items()}
    waiting = deque([(model, named, declared)])
    found: list[Library] = []
    warnings: list[str] = []
    while waiting:
        user, named, declared = waiting.popleft()
        for name in sorted(named & {*declared, *path.libraries, STANDARD_LIBRARY} - known):
            library, warning = path.find(name, declared.get(name, ""), user)
            known.add(name)
            found.append(library)
            warnings += [warning] if warning else []
            waiting.append((str(library), set(library.mentions), library.versions.uses))
    return found, warnings
