"""The rows that a simulation has recorded, as a chain of pieces that its snapshots share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pybridge.results.samples import CHUNK_VALUES, SampleTable, Spool


@dataclass(frozen=True, eq=False)
class Piece:
    table: SampleTable
    earlier: Piece | None = None


class Recorder:
    def __init__(self, width: int, before: Piece | None = None) -> None:
        self._sealed, self._spool = before, Spool(width)

    def append(self, rows: np.ndarray) -> None:
        self._spool.append(rows)

    def seal(self) -> Piece | None:
        """All the rows so far. Later ones do not change what is returned."""
        if self._spool.count:
            self._sealed, self._spool = Piece(self._spool.table(), self._sealed), Spool(self._spool.width)
        return self._sealed

    def chunks(self) -> Iterator[np.ndarray]:
        tables, piece, size = [], self.seal(), max(1, CHUNK_VALUES // self._spool.width)
        while piece:
            tables.append(piece.table)
            piece = piece.earlier
        for table in reversed(tables):
            yield from (table.array[first : first + size] for first in range(0, len(table), size))
