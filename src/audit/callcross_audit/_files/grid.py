"""What every reader returns: the wanted columns as trimmed text, and the line of each row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import Ints, Mask, Texts, from_strings, raw, to_arrow, to_numpy
from callcross_audit._errors import AuditError
from callcross_audit._threads import Result, in_order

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


class LineError(Exception):
    """A fault in a piece of a file, on a line counted from the piece's start."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line

    def placed(self, label: str, first_line: int, unit: str = "line") -> AuditError:
        return AuditError(f"{label}, {unit} {first_line + self.line}: {self}")


Piece = Callable[[], tuple[Chunk, int]]
"""Gives the rows of a part of a file, with lines counted from 0, and how many lines it has."""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table whose header is known, and whose body can be read once, while the file is open.

    Attributes:
        headings: The heading of each column that is read, by its role.
        unread: The other headings.
        expected_rows: A guess, which had better be too high.
        marks: The decimal marks that the format allows.
        delimiter: Of a text file. It hints at the decimal mark where no number shows it.
        unit: What the file's lines are called.
    """

    label: str
    headings: dict[str, str]
    unread: Sequence[str] = ()
    pieces: Iterable[Piece] = ()
    first_line: int = 1
    expected_rows: int = 0
    marks: str = "."
    delimiter: str | None = None
    unit: str = "line"
    sheet: str | None = None

    def map(self, work: Callable[[Chunk], Result]) -> Iterator[tuple[int, Result]]:
        """Reads the body on every core. Each result comes with its piece's first line."""

        def read(piece: Piece) -> tuple[Result, int]:
            chunk, lines = piece()
            return work(chunk.tidied()), lines

        first_line = self.first_line
        try:
            for result, lines in in_order(read, self.pieces):
                yield first_line, result
                first_line += lines
        except LineError as error:
            raise error.placed(self.label, first_line, self.unit) from None


def _numbers(lines: range | Ints) -> Ints:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines


def _trimmed(texts: Texts) -> Texts:
    content, _ = raw(texts)
    # Bytes past ASCII are negative here, so one minimum finds every kind of padding.
    if content.view(np.int8).min(initial=127) > ord(" "):
        return texts
    return pc.utf8_trim(texts, PADDING)
