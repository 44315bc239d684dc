"""Decides whether a file writes a half as 0.5 or as 0,5, and so what 1.234 means in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import Texts, has_byte, to_numpy
from callcross_audit._files.grid import Chunk, Grid
from callcross_audit._values.numbers import pattern

_PRICES: Final = ("price", "reference_price")


@dataclass(frozen=True)
class Marks:
    """The decimal mark of prices, and of quantities. With None, an unclear number is a flaw.

    Attributes:
        shown: The mark that the file's numbers show, and that its quantities show.
        assumed: Whether commas were taken for thousands with nothing but the format to go by.
    """

    price: str | None
    quantity: str | None
    shown: tuple[str | None, str | None] = (None, None)
    assumed: bool = False


POINTS: Final = Marks(".", ".")


def fixed_marks(grid: Grid, given: str | None) -> Marks | None:
    """The marks, if the format or the user has settled them."""
    mark = grid.marks if len(grid.marks) == 1 else given
    return Marks(mark, mark) if mark else None


def is_unclear(grid: Grid, chunk: Chunk) -> bool:
    """Whether this chunk cannot simply be read with decimal points."""
    # Semicolons are the sign of a country where 1.234 may be over a thousand.
    return has_mark([chunk], ",") or (grid.delimiter == ";" and has_mark([chunk], "."))


def has_mark(chunks: Sequence[Chunk], mark: str) -> bool:
    return _has(_columns(chunks, *_PRICES, "quantity"), mark)


def shown_marks(grid: Grid, chunks: Sequence[Chunk], sibling: Marks | None) -> Marks:
    """The marks, by the numbers in these chunks.

    `sibling` are the marks of the same export's orders, for a file that shows none.
    """
    prices, quantities = _columns(chunks, *_PRICES), _columns(chunks, "quantity")
    inherited = sibling.shown if sibling else (None, None)
    own = _shown(quantities)
    mark = _shown(prices) or own or inherited[0]
    own = own or inherited[1]
    if grid.delimiter == "," and mark != ",":
        return Marks(".", ".", assumed=mark is None)
    # Few quantities have three decimals, so the prices alone do not make 1.200 one of them.
    unclear = mark is not None and own is None and _has(quantities, mark)
    return Marks(mark, None if unclear else mark, (mark, own))


def _columns(chunks: Sequence[Chunk], *roles: str) -> list[Texts]:
    return [chunk.cells[role] for chunk in chunks for role in roles if role in chunk.cells]


def _has(columns: Sequence[Texts], character: str) -> bool:
    return any(has_byte(texts, character) for texts in columns)


def _shown(columns: Sequence[Texts]) -> str | None:
    """The decimal mark, by the first column to have numbers that read only one way."""
    for texts in columns:
        if has_byte(texts, ".") or has_byte(texts, ","):
            point, comma = (
                np.count_nonzero(to_numpy(pc.match_substring_regex(texts, pattern(mark))))
                for mark in ".,"
            )
            if point != comma:
                return "." if point > comma else ","
    return None
