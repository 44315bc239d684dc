"""A parsed column: a value and a tag for each cell. A negative tag is a flaw."""

from collections.abc import Callable
from enum import IntEnum
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from callcross_audit._arrow import Ints, Mask, Texts, distinct, to_arrow

Tags = NDArray[np.int8]


class Flaw(IntEnum):
    EMPTY = -1
    UNREADABLE = -2
    TOO_LONG = -3
    AMBIGUOUS = -4
    OTHER_MARK = -5
    NOT_A_LIMIT = -6
    RAGGED = -7


INT64_MAX: Final = 2**63 - 1


class Cells(NamedTuple):
    values: Ints
    tags: Tags

    @classmethod
    def zeros(cls, count: int) -> "Cells":
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int8))

    def fill(self, texts: Texts, rows: Mask, parse: Callable[[str], tuple[int, int]]) -> None:
        """Parses some of the cells in Python, once for each different text."""
        if not rows.any():
            return
        values, which = distinct(texts.filter(to_arrow(rows)))
        parsed = np.array([parse(text) if text else (0, Flaw.EMPTY) for text in values], np.int64)
        self.values[rows], self.tags[rows] = parsed[which].T
