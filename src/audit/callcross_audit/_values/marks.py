"""Decides whether a file writes a half as 0.5 or as 0,5, and so what 1.234 means in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import Texts, has_byte, to_numpy
from callcross_audit._files.grid import Grid
from callcross_audit._values.numbers import pattern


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


def find_marks(grid: Grid, given: str | None, sibling: Marks | None) -> Marks:
    """`sibling` are the marks of the same export's orders, for a file that shows none."""
    if len(grid.marks) == 1:
        return Marks(grid.marks, grid.marks)
    if given:
        return Marks(given, given)
    prices, quantities = (
        [chunk.cells[role] for chunk in grid.chunks for role in roles if role in chunk.cells]
        for roles in (("price", "reference_price"), ("quantity",))
    )
    # Semicolons are the sign of a country where 1.234 may be over a thousand.
    if grid.delimiter != ";" and not _has(prices + quantities, ","):
        return Marks(".", ".")
    inherited = sibling.shown if sibling else (None, None)
    own = _shown(quantities)
    mark = _shown(prices) or own or inherited[0]
    own = own or inherited[1]
    if grid.delimiter == "," and mark != ",":
        return Marks(".", ".", assumed=mark is None)
    # Few quantities have three decimals, so the prices alone do not make 1.200 one of them.
    unclear = mark is not None and own is None and _has(quantities, mark)
    return Marks(mark, None if unclear else mark, (mark, own))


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
