"""Results in the formats of other tools. Each is written a chunk at a time."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pybridge.errors import InputError
from pybridge.results.csv_text import header_line, number_lines
from pybridge.results.files import saving
from pybridge.results.recording import Recording
from pybridge.results.summary import summary_of

ROW_GROUP_VALUES = 1 << 22  # 32 MiB; a Parquet file describes every column again for each group of rows
MAT_MOST_VALUES = 2**31 - 1  # readers count the elements of a matrix in 32 bits
MAT_TYPES = {"<f8": 0, "<i4": 20, "|u1": 51}  # MAT version 4: double, 32-bit integer, text
KEYWORDS = """
    algorithm and annotation block break class connect connector constant constrainedby der discrete each else elseif
    elsewhen encapsulated end enumeration equation expandable extends external false final flow for function if import
    impure in initial inner input loop model not operator or outer output package parameter partial protected public
    pure record redeclare replaceable return stream then true type when while within
"""


def save(results: Recording, path: Path) -> Path:
    """Write the samples in the format that the suffix names. An existing file is replaced only by a whole one."""
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".mat": _write_mat}
    if (write := writers.get(path.suffix.lower())) is None:
        raise InputError(f"Cannot tell which format {path} should have. End its name in .csv, .parquet or .mat.")
    with saving(path) as draft, draft.open("wb") as file:
        write(results, file)
    return path


def _write_csv(results: Recording, file: BinaryIO) -> None:
    file.write(header_line(results.names))
    for t, x in results.table.everything().chunks():
        file.write(number_lines(np.column_stack([t, x])))


def _write_parquet(results: Recording, file: BinaryIO) -> None:
    """Each field's metadata has its `unit`, and the file's has the whole summary under `pybridge`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    units = {"time": "s"} | results.info.units
    fields = [pa.field(name, pa.float64(), nullable=False, metadata={"unit": unit}) for name, unit in units.items()]
    schema = pa.schema(fields, metadata={"pybridge": json.dumps(summary_of(results))})
    with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=False) as writer:
        for t, x in results.table.everything().chunks(values=ROW_GROUP_VALUES):
            writer.write_table(pa.Table.from_arrays([t, *np.ascontiguousarray(x.T)], schema=schema))


def _write_mat(results: Recording, file: BinaryIO) -> None:
    """The trajectory file of Dymola and OpenModelica, version 1.1, transposed: six matrices in a fixed order.

    SciPy writes MAT version 4 too, but only from whole arrays in memory.
    """
    samples, width = results.table.array.shape
    if not 0 < samples * width <= MAT_MOST_VALUES:
        raise InputError(
            f"A MAT file holds from 1 to {MAT_MOST_VALUES:,} numbers, and these results have {samples * width:,}. "
            "Save them as .parquet."
        )
    rows = {name: row for row, name in enumerate(["time", *results.names])}
    rows |= {_quoted(name): row for name, row in rows.items() if row and not _is_modelica_name(name)}
    descriptions = ["Simulation time [s]", *(f" [{unit}]" if unit else "" for unit in results.info.units.values())]
    # For each signal: its matrix (0 marks time), its row there, linear interpolation, undefined outside the run.
    places = np.array([(2 if row else 0, row + 1, 0, -1) for row in rows.values()], dtype="<i4")
    _matrix(file, "Aclass", _text(["Atrajectory", "1.1", "", "binTrans"]).T)
    _matrix(file, "name", _text(list(rows)))
    _matrix(file, "description", _text([descriptions[row] for row in rows.values()]))
    _matrix(file, "dataInfo", places)
    _matrix(file, "data_1", np.array([[results.time[0]], [results.time[-1]]], dtype="<f8"))
    _matrix_header(file, "data_2", "<f8", rows=width, columns=samples)
    for t, x in results.table.everything().chunks():
        file.write(np.column_stack([t, x]).astype("<f8").tobytes())


def _is_modelica_name(name: str) -> bool:
    """Whether omc's val() can be given this name as it is. A tie's has a hyphen, and `flow` is a keyword."""
    parts = re.sub(r"\[[\d, ]+\]|^der\((.*)\)$", r"\1", name).split(".")
    return all(part.isidentifier() and part.isascii() and part not in KEYWORDS.split() for part in parts)


def _quoted(name: str) -> str:
    return "'" + re.sub(r"(['\\])", r"\\\1", name) + "'"


def _text(lines: Sequence[str]) -> np.ndarray:
    """One row of bytes for each line. They are padded with blanks, as Dymola's are: DyMat strips nothing else."""
    encoded = [line.encode("utf-8") for line in lines]
    length = max(map(len, encoded))
    return np.frombuffer(b"".join(line.ljust(length) for line in encoded), dtype=np.uint8).reshape(-1, length)


def _matrix(file: BinaryIO, name: str, columns: np.ndarray) -> None:
    """MAT files store column after column, so each row of the array becomes a column."""
    _matrix_header(file, name, columns.dtype.str, rows=columns.shape[1], columns=columns.shape[0])
    file.write(columns.tobytes())


def _matrix_header(file: BinaryIO, name: str, kind: str, *, rows: int, columns: int) -> None:
    file.write(struct.pack("<5i", MAT_TYPES[kind], rows, columns, 0, len(name) + 1) + name.encode("ascii") + b"\0")
