"""Opens stored results."""

from __future__ import annotations

import csv
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pybridge.errors import InputError, PybridgeWarning
from pybridge.results import files
from pybridge.results.csv_text import as_text_cell
from pybridge.results.results import Results
from pybridge.results.samples import SampleTable, Spool
from pybridge.results.summary import FORMAT_VERSION, info_from, verdicts_from

READ_BYTES = 1 << 20
REMEDY = "It was changed after the run; run the scenario again."


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results in a folder: the complete ones if there are any, or else the incomplete ones.

    To choose, give the path of results.csv or results.incomplete.csv instead.

    Raises
    ------
    InputError
        If the folder holds no results, or they are damaged or of a newer format.
    """
    samples_path, summary_path = _locate(Path(folder))
    summary = _read_summary(summary_path)
    try:
        info, verdicts = info_from(summary), verdicts_from(summary)
        complete, reason, count = summary["complete"], summary["reason"], summary["samples"]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{summary_path} is damaged ({type(error).__name__}: {error}). {REMEDY}") from error
    table = _read_samples(samples_path, list(info.units), complete=complete)
    if complete and len(table) != count:
        raise InputError(f"{samples_path} has {len(table)} samples, but {summary_path.name} says {count}. {REMEDY}")
    return Results(info, table, verdicts=verdicts, reason=reason, folder=samples_path.parent.absolute())


def _locate(path: Path) -> tuple[Path, Path]:
    pairs = [(files.RESULTS, files.SUMMARY), (files.INCOMPLETE_RESULTS, files.INCOMPLETE_SUMMARY)]
    if path.is_dir():
        found = [(path / samples, path / summary) for samples, summary in pairs if (path / samples).exists()]
    else:
        found = [(path.with_name(a), path.with_name(b)) for a, b in pairs if path.name in (a, b) and path.exists()]
    if not found:
        cause = "there is no such folder" if not path.exists() else f"found no {files.RESULTS}"
        raise InputError(f"Cannot open results at {path}: {cause}. Give the folder that a run wrote with --out.")
    if len(found) > 1:
        message = (
            f"A later run into {path} did not finish. These are the earlier results; for its own, open {found[1][0]}."
        )
        warnings.warn(message, PybridgeWarning, stacklevel=3)
    return found[0]


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Keep it beside the samples.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}). {REMEDY}") from error
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version, so pybridge did not write it. Give the folder of a run.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this pybridge reads up to {FORMAT_VERSION}. Upgrade pybridge."
        )
    return summary


def _read_samples(path: Path, names: list[str], *, complete: bool) -> SampleTable:
    spool = Spool(1 + len(names))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            if next(csv.reader(file), None) != ["time", *map(as_text_cell, names)]:
                raise InputError(f"The header of {path} is not the one that its summary describes. {REMEDY}")
            while lines := file.readlines(READ_BYTES):
                if not complete and not lines[-1].endswith("\n"):
                    lines.pop()  # the process was killed in the middle of a row
                if any(map(str.strip, lines)):
                    spool.append(_numbers(lines, spool.width))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. {REMEDY}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is damaged after sample {spool.count}: {error}. {REMEDY}") from error
    return spool.table()


def _numbers(lines: list[str], width: int) -> np.ndarray:
    rows = np.loadtxt(lines, delimiter=",", quotechar='"', comments=None, ndmin=2)
    if rows.shape[1] != width:
        raise ValueError(f"rows have {rows.shape[1]} numbers, not {width}")
    return rows
