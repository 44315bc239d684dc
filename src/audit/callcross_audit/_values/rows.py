"""The rows of one auction, copied out of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from callcross_audit._arrow import Index, Ints, Texts, to_arrow
from callcross_audit._errors import AuditError
from callcross_audit._values.cells import Tags
from callcross_audit._values.store import SLOTS
from callcross_audit._values.table import Table


@dataclass(slots=True)
class Rows:
    """`values` may be rewritten. `tags`, `least` and `greatest` have an item for each slot."""

    table: Table
    index: Index
    values: Ints
    tags: Tags
    least: list[int]
    greatest: list[int]
    text_ids: dict[str, Texts]

    def __len__(self) -> int:
        return len(self.index)

    def has(self, role: str) -> bool:
        return role in self.table.headings

    def value(self, role: str) -> Ints:
        return self.values[:, SLOTS[role]]

    def tag(self, role: str) -> Tags:
        return self.tags[SLOTS[role]]  # type: ignore[no-any-return]

    def tag_range(self, role: str) -> tuple[int, int]:
        return self.least[SLOTS[role]], self.greatest[SLOTS[role]]

    def text(self, role: str) -> Texts:
        """Ids as they were written."""
        if role in self.text_ids:
            return self.text_ids[role]
        return to_arrow(self.table.values[self.index, SLOTS[role]]).cast(pa.string())

    def place(self, row: int) -> str:
        return self.table.place(self.index[row])

    def line(self, row: int) -> str:
        return f"{self.table.unit} {self.table.store.line(self.index[row])}"

    def only(self, selection: NDArray[Any]) -> "Rows":
        """Some of the rows, with their values as they were read."""
        return gather(self.table, [self.index[selection]])[0]

    def require_sound(self, *only: str) -> None:
        """Raises for the first flaw in the file's order, in these columns or in any."""
        if min(self.least) >= 0:
            return
        roles = only or [role for role in SLOTS if self.has(role)]
        flawed = np.stack([self.tag(role) < 0 for role in roles])
        rows = np.flatnonzero(flawed.any(axis=0))
        if len(rows):
            # A row of an unknown kind has other flaws only because of that.
            at_fault = [role for role, bad in zip(roles, flawed[:, rows[0]], strict=True) if bad]
            role = next((role for role in ("action", "type") if role in at_fault), at_fault[0])
            more = f" ({len(rows):,} rows of this auction have faults)" if len(rows) > 1 else ""
            raise AuditError(f"{self.table.flaw(role, self.index[rows[0]])}{more}")


def gather(table: Table, indexes: Sequence[Index]) -> list[Rows]:
    """The rows of many auctions at once, in a few long steps that leave the GIL free."""
    index = np.concatenate(indexes) if len(indexes) > 1 else indexes[0]
    values = table.values.take(index, axis=0)
    tags = np.ascontiguousarray(table.tags.take(index, axis=0).T)
    texts = {
        role: column.take(to_arrow(index)).cast(pa.string())
        for role, column in table.text_ids.items()
    }
    bounds = list(accumulate(map(len, indexes), initial=0))
    # No auction is empty in the table, though a selection from one may be.
    reduced = tags if len(index) else np.zeros((len(tags), 1), np.int8)
    least = np.minimum.reduceat(reduced, bounds[:-1], axis=1).T.tolist()
    greatest = np.maximum.reduceat(reduced, bounds[:-1], axis=1).T.tolist()
    return [
        Rows(
            table,
            indexes[number],
            values[start:end],
            tags[:, start:end],
            least[number],
            greatest[number],
            {role: column[start:end] for role, column in texts.items()},
        )
        for number, (start, end) in enumerate(pairwise(bounds))
    ]
