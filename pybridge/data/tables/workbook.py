"""The cells of one sheet of an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pybridge.data.tables.numbers import StoredNumber
from pybridge.data.tables.rows import Grid, Row, trim
from pybridge.errors import InputError, some, suggest

UNPACKED_LIMIT = 256 * 2**20  # bytes


def is_workbook(data: bytes, path: Path) -> bool:
    """Whether the bytes are an xlsx workbook, whatever the file is called. Other spreadsheets are refused."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or (data.startswith(b"PK") and path.suffix.lower() in {".ods", ".xlsb"}):
        raise InputError(f"{path} is an xls, xlsb, ods or password-protected workbook. Save it as plain xlsx or CSV.")
    return data.startswith(b"PK\x03\x04") and (b"xl/" in data or path.suffix.lower() in {".xlsx", ".xlsm"})


def split_workbook(data: bytes, path: Path, sheet: str | int | None, most: int | None = None) -> Grid:
    """The rows of the sheet with this name or number, or else of the only visible sheet that holds a table."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > UNPACKED_LIMIT:
                raise InputError(
                    f"{path} unpacks to over {UNPACKED_LIMIT >> 20} MiB. Save only the part that you need."
                )
            sheets = (name for name in archive.namelist() if most and name.startswith("xl/worksheets/"))
            if most and any(archive.read(name).count(b"<row ") > most for name in sheets):
                raise InputError(f"{path} has over {most:,} rows, which is the limit. Merge some areas.")
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles and extensions that it drops
            title, rows = _read(data, path, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again, or as CSV.") from error
    return Grid(f"{path}, sheet '{title}'", rows, comments=[], separator=None)


def _read(data: bytes, path: Path, sheet: str | int | None) -> tuple[str, list[Row]]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    if sheet is not None:
        for number, candidate in enumerate(sheets, 1):
            if sheet == number or str(sheet).casefold() == candidate.title.casefold():
                return candidate.title, _rows(candidate)
        raise InputError(f"{path} has no sheet '{sheet}'. {suggest(str(sheet), (each.title for each in sheets))}")
    visible = {each.title: _rows(each) for each in sheets if each.sheet_state == "visible"}
    tables = [title for title, rows in visible.items() if sum(len(row.cells) > 1 for row in rows) > 1]
    if len(tables) > 1:
        raise InputError(f'{path} has tables on the sheets {some(tables)}. Choose one, as in sheet = "{tables[0]}".')
    title = tables[0] if tables else max(visible, key=lambda title: len(visible[title]))
    return title, visible[title]


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, and openpyxl would cut the rows to it
    rows = (Row(line, trim([_text(value) for value in values])) for line, values in enumerate(sheet.values, 1))
    return [row for row in rows if row.cells]


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return StoredNumber(repr(value).removesuffix(".0"))
        case datetime.timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        case _:
            return str(value).strip()  # dates and times come out in ISO form
