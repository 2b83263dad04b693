"""Signals from a MAT file: a result of OpenModelica, Dymola or pybridge, or plain vectors from MATLAB."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pybridge.errors import InputError, suggest


def is_mat(data: bytes, path: Path) -> bool:
    return (
        data.startswith(b"MATLAB")
        or data[20:27] == b"Aclass\0"
        or (path.suffix.lower() == ".mat" and b"\0" in data[:8])
    )


def read_mat(data: bytes, path: Path, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Columns of time and of these signals, and the unit that the file gives each signal, or else ""."""
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="ignore"):
            matrices = loadmat(io.BytesIO(data), chars_as_strings=False)
        columns, units = (_trajectories if "Aclass" in matrices else _vectors)(matrices, path, names)
        samples = np.column_stack(columns).astype(float)
    except InputError:
        raise
    except Exception as error:  # SciPy has no one error for a damaged file
        raise InputError(f"{path} is no MAT file that can be read ({error}). Save it as version 4 to 7.") from error
    if not len(samples) or not np.isfinite(samples).all():
        raise InputError(f"{path} has no samples, or some that are not finite. Check the run that wrote it.")
    return samples, units


def _trajectories(matrices: dict[str, Any], path: Path, names: Sequence[str]) -> tuple[list[np.ndarray], list[str]]:
    """Each variable names its matrix and its column there. A negative column is an alias of opposite sign."""
    is_transposed = _lines(matrices["Aclass"])[3:4] == ["binTrans"]
    table = {key: value.T if is_transposed else value for key, value in matrices.items() if not key.startswith("_")}
    rows, time = {name: row for row, name in enumerate(_lines(table["name"]))}, table["data_2"][:, 0]
    descriptions, columns, units = _lines(table["description"]), [time], []
    for name in names:
        if name not in rows:
            raise InputError(f"{path} has no variable '{name}'. {suggest(name, rows)} Name it in `column`.")
        matrix, column = (int(each) for each in table["dataInfo"][rows[name]][:2])
        values = np.sign(column) * table[f"data_{matrix or 2}"][:, abs(column) - 1]
        columns.append(np.full(len(time), values[0]) if matrix == 1 else values)
        units.append(found[1] if (found := re.search(r"\[([^\]|:]*)(\|.*)?\]$", descriptions[rows[name]])) else "")
    return columns, units


def _vectors(matrices: dict[str, Any], path: Path, names: Sequence[str]) -> tuple[list[np.ndarray], list[str]]:
    """MATLAB's names have _ for any other sign."""
    known = [key for key in matrices if not key.startswith("__")]
    time = next((key for key in known if key.lower() in ("time", "t", "tout")), "time")
    wanted = [time, *(re.sub(r"\W", "_", name) for name in names)]
    for name in (name for name in wanted if name not in known):
        raise InputError(f"{path} has no variable '{name}'. {suggest(name, known)}")
    if len({matrices[name].size for name in wanted}) > 1:
        raise InputError(f"{path}: its vectors differ in length from '{time}'. Save one value for each time.")
    return [matrices[name].ravel() for name in wanted], [""] * len(names)


def _lines(characters: np.ndarray) -> list[str]:
    return ["".join(row).encode("latin-1", "replace").decode("utf-8", "replace").rstrip(" \0") for row in characters]
