"""Read a scenario file, or a bundled study by name."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pybridge.errors import InputError, suggest
from pybridge.scenario.changes import overlay
from pybridge.scenario.messages import Origin
from pybridge.scenario.schema import Scenario
from pybridge.studies import study_files
from pybridge.tables import read_text

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]

MAX_BYTES = 16 * 2**20
HINTS = [  # for a line that TOML refuses
    (r'"[^"]*\\', "A backslash between double quotes is an escape: write paths with / or between single quotes."),
    (r"[“”„‘’]", "It has typographic quotes: use straight ones."),
    (r"=\s*-?\d+,\d+\s*(#|$|[,}])", "Write numbers with a decimal point."),
    (r"=\s*-?(\.\d|\d+\.(\D|$))", "A decimal point needs a digit on each side."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[\u00a0\u2212]", "It has a no-break space or a typographic minus: type them again."),
    (r"=\s*[A-Za-z]", "Text needs quotes."),
]


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """The scenario in a `.toml` file, or the bundled study of this name."""
    path = find_scenario(source)
    data, files = _read(path, ())
    return Scenario.from_dict({"name": path.stem, **data}, Origin(files, path.absolute().parent))


def as_scenario(source: ScenarioLike) -> Scenario:
    if isinstance(source, Scenario):
        return source
    return Scenario.from_dict(source) if isinstance(source, Mapping) else load_scenario(source)


def find_scenario(source: str | os.PathLike[str]) -> Path:
    path, studies = Path(source), study_files()
    if path.is_file():
        return path
    if str(source) in studies:
        return studies[str(source)]
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a .toml file in it.")
    beside = [str(file) for file in path.parent.glob("*.toml")]
    known = beside if path.suffix and beside else [*studies, *beside]
    raise InputError(f"There is no file or bundled study '{source}'. {suggest(str(source), known)}")


def _read(path: Path, children: tuple[Path, ...]) -> tuple[dict[str, Any], tuple[tuple[Path, str], ...]]:
    """A file's data laid over that of the file that it `extends`, and the texts of them all."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} exceeds {MAX_BYTES >> 20} MiB. Move a large grid to a [topology] file.")
    text = read_text(path)
    data = parse_toml(text, path)
    if (base := data.pop("extends", None)) is None:
        return data, ((path, text),)
    where = Origin(((path, text),)).locate(("extends",))
    if not isinstance(base, str) or set(base) & set("/\\"):
        raise InputError(f"{where}: Name a file in the same folder, so that the paths in both mean the same.")
    if not (path.parent / base).is_file():
        raise InputError(f"{where}: There is no {base}. {suggest(base, (f.name for f in path.parent.glob('*.toml')))}")
    if path.parent / base in (path, *children):
        raise InputError(f"{where}: {base} extends this file in turn. Remove one `extends`.")
    inherited, files = _read(path.parent / base, (*children, path))
    inherited.pop("name", None)
    return overlay(inherited, data), ((path, text), *files)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its values too deeply to be a scenario.") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        twice = "Cannot overwrite" in str(error) or "twice" in str(error)
        hint = next((hint for pattern, hint in HINTS if re.search(pattern, line)), "Correct that line.")
        remedy = "A key or a section may appear only once." if twice else hint
        raise InputError(
            f"{path} is not valid TOML: {error}. {remedy}" + (f"\n  {line[:120]}" if line else "")
        ) from None
