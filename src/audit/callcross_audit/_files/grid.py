"""What every reader returns: the wanted columns as trimmed text, and the line of each row."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Final

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import Ints, Mask, Texts, from_strings, raw, to_arrow, to_numpy

PADDING: Final = " \t\r\n\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass
class Chunk:
    """Consecutive rows. `ragged` marks those with another number of cells than the header."""

    cells: dict[str, Texts]
    lines: range | Ints
    ragged: Mask | None = None

    @classmethod
    def of_rows(
        cls, rows: Sequence[Sequence[str]], columns: Mapping[str, int], lines: Sequence[int]
    ) -> "Chunk":
        cells = {
            role: from_strings([row[column] if column < len(row) else "" for row in rows])
            for role, column in columns.items()
        }
        return cls(cells, np.array(lines, np.int64))

    def __len__(self) -> int:
        return len(self.lines)

    def move_down(self, count: int) -> None:
        lines = self.lines
        if isinstance(lines, range):
            self.lines = range(lines.start + count, lines.stop + count)
        else:
            self.lines = lines + count

    def keep(self, rows: Mask) -> "Chunk":
        selection = to_arrow(rows)
        return Chunk(
            {role: texts.filter(selection) for role, texts in self.cells.items()},
            _numbers(self.lines)[rows],
            None if self.ragged is None else self.ragged[rows],
        )

    def tidied(self) -> "Chunk":
        """Without the spaces around each cell, and without blank rows."""
        cells = {role: _trimmed(texts) for role, texts in self.cells.items()}
        trimmed = Chunk(cells, self.lines, self.ragged)
        filled = np.zeros(len(self), np.bool_) if self.ragged is None else self.ragged.copy()
        for texts in cells.values():
            filled |= to_numpy(pc.binary_length(texts)) > 0
            if filled.all():
                return trimmed
        return trimmed.keep(filled)


@dataclass
class Grid:
    """A table as text.

    Attributes:
        headings: The heading of each column that was read, by its role.
        unread: The other headings.
        marks: The decimal marks that the format allows.
        delimiter: Of a text file. It hints at the decimal mark where no number shows it.
        unit: What `Chunk.lines` counts.
    """

    headings: dict[str, str]
    chunks: list[Chunk]
    unread: list[str] = field(default_factory=list)
    marks: str = "."
    delimiter: str | None = None
    unit: str = "line"
    sheet: str | None = None


class LineNumbers:
    """The line of each row, over all the chunks of a file."""

    def __init__(self, chunks: Sequence[Chunk]) -> None:
        self.starts = list(accumulate(map(len, chunks), initial=0))
        self._lines = [chunk.lines for chunk in chunks]

    def __getitem__(self, row: int) -> int:
        chunk = bisect_right(self.starts, row) - 1
        return int(self._lines[chunk][row - self.starts[chunk]])


def _numbers(lines: range | Ints) -> Ints:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines


def _trimmed(texts: Texts) -> Texts:
    content, _ = raw(texts)
    # Bytes past ASCII are negative here, so one minimum finds every kind of padding.
    if content.view(np.int8).min(initial=127) > ord(" "):
        return texts
    return pc.utf8_trim(texts, PADDING)
