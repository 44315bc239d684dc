"""Gathers parsed chunks into whole columns, keeping only the text that is still needed.

A file's text takes more room than its numbers, and touching new memory is most of what reading
costs. So each chunk is parsed as it is read, and its text is dropped at once.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np
import pyarrow as pa

from callcross_audit._arrow import Ints, Texts, to_arrow
from callcross_audit._files.grid import Chunk
from callcross_audit._values.cells import Cells, Tags
from callcross_audit._values.columns import ID_ROLES
from callcross_audit._vocabulary import KEYS, WORDS

# The first four are in the order of the engine's records, so an auction's rows are ORDER or TRADE
# as they stand. Values and tags each keep a row together, since an auction's rows lie far apart.
SLOTS: Final = {
    "id": 0,
    "time": 1,
    "price": 2,
    "quantity": 3,
    "bid_id": 0,
    "ask_id": 1,
    "reference_price": 2,
    "sequence": 4,
    "side": 5,
    "action": 6,
    "type": 7,
}
_KEY_ROLES: Final = ("file", *KEYS)


@dataclass
class Stretch:
    """What is kept of a chunk beside its numbers: where it is, its keys, and any odd text."""

    first_line: int
    lines: range | Ints
    keys: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, Texts] = field(default_factory=dict)


@dataclass
class Packed:
    """A parsed chunk, laid out as it is stored."""

    values: Ints
    tags: Tags
    keys: dict[str, Any]
    texts: dict[str, Texts]

    @classmethod
    def of(cls, chunk: Chunk, parsed: Mapping[str, Cells]) -> "Packed":
        values = np.zeros((len(chunk), 4 + ("sequence" in parsed)), np.int64)
        tags = np.zeros((len(chunk), 8), np.int8)
        texts = {}
        for role, cells in parsed.items():
            if role not in WORDS:
                values[:, SLOTS[role]] = cells.values
            if cells.tags.any():
                tags[:, SLOTS[role]] = cells.tags
                if role in chunk.cells and (role in ID_ROLES or cells.tags.min() < 0):
                    texts[role] = chunk.cells[role]
        roles = [role for role in _KEY_ROLES if role in chunk.cells]
        return cls(
            values, tags, {role: chunk.cells[role].dictionary_encode() for role in roles}, texts
        )


class Store:
    """Chunks take their places in the file's order, and may fill them later."""

    def __init__(self, expected_rows: int, *, has_sequence: bool) -> None:
        # Pages that are never written cost nothing, so a generous guess is better than growing.
        self._values = np.empty((expected_rows, 4 + has_sequence), np.int64)
        self._tags = np.empty((expected_rows, 8), np.int8)
        self._starts = [0]
        self._stretches: list[Stretch] = []

    def __len__(self) -> int:
        return self._starts[-1]

    def reserve(self, first_line: int, lines: range | Ints) -> int:
        """Makes room for a chunk, and returns its number."""
        end = len(self) + len(lines)
        if end > len(self._values):
            self._values = _grown(self._values, len(self), 2 * end)
            self._tags = _grown(self._tags, len(self), 2 * end)
        self._starts.append(end)
        self._stretches.append(Stretch(first_line, lines))
        return len(self._stretches) - 1

    def drop_last_row(self) -> None:
        self._starts[-1] -= 1

    def fill(self, number: int, packed: Packed) -> None:
        rows = slice(self._starts[number], self._starts[number + 1])
        self._values[rows], self._tags[rows] = packed.values, packed.tags
        self._stretches[number].keys, self._stretches[number].texts = packed.keys, packed.texts

    @property
    def values(self) -> Ints:
        return self._values[: len(self)]

    @property
    def tags(self) -> Tags:
        return self._tags[: len(self)]

    def line(self, row: int) -> int:
        stretch, offset = self._find(row)
        return stretch.first_line + int(stretch.lines[offset])

    def flawed_text(self, role: str, row: int) -> str:
        stretch, offset = self._find(row)
        return str(stretch.texts[role][offset].as_py())

    def take_keys(self) -> dict[str, list[Any]]:
        """Each key column, as a dictionary array for each chunk."""
        roles = self._stretches[0].keys if len(self) else {}
        return {role: [each.keys.pop(role) for each in self._stretches] for role in list(roles)}

    def take_text_ids(self) -> dict[str, Texts]:
        """Each id column that is not all integers, whole."""
        columns = {}
        for role in ID_ROLES:
            if any(role in stretch.texts for stretch in self._stretches):
                parts = (self._take_ids(number, role) for number in range(len(self._stretches)))
                columns[role] = pa.concat_arrays([part.cast(pa.large_string()) for part in parts])
        return columns

    def _take_ids(self, number: int, role: str) -> Any:
        texts = self._stretches[number].texts.pop(role, None)
        rows = slice(self._starts[number], self._starts[number + 1])
        return to_arrow(self._values[rows, SLOTS[role]]) if texts is None else texts

    def _find(self, row: int) -> tuple[Stretch, int]:
        number = bisect_right(self._starts, row) - 1
        return self._stretches[number], int(row) - self._starts[number]


def _grown(array: Any, used: int, rows: int) -> Any:
    grown = np.empty((rows, array.shape[1]), array.dtype)
    grown[:used] = array[:used]
    return grown
