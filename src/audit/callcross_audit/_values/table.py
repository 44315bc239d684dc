"""A whole file as integers, with what is needed to name the place and the cause of a flaw."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from callcross_audit._arrow import Ints, Texts, to_arrow
from callcross_audit._errors import AuditError, quoted
from callcross_audit._files.grid import LineNumbers
from callcross_audit._files.source import Source
from callcross_audit._results import Input
from callcross_audit._values.cells import Flaw, Tags
from callcross_audit._values.keys import Groups
from callcross_audit._values.marks import Marks
from callcross_audit._vocabulary import WORDS

# The first four are in the order of the engine's records, so an auction's rows are ORDER or TRADE
# as they stand. Both arrays keep a row together, since an auction's rows lie far apart.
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


@dataclass
class Table:
    """A parsed file.

    Attributes:
        values, tags: A row for each row of the file, and a column for each of `SLOTS`.
        texts: The text of each column that has flaws, or ids that are not integers.
    """

    source: Source
    unit: str
    headings: dict[str, str]
    values: Ints
    tags: Tags
    lines: LineNumbers
    texts: dict[str, Any]
    groups: Groups
    delimiter: str | None
    marks: Marks
    notes: list[str]
    record: Input

    def place(self, row: int) -> str:
        return f"{self.source.label}, {self.unit} {self.lines[row]}"

    def flaw(self, role: str, row: int) -> AuditError:
        flaw = Flaw(self.tags[row, SLOTS[role]])
        if flaw == Flaw.RAGGED:
            return AuditError(
                f"{self.place(row)}: the line does not have as many cells as the header; look for "
                "a missing cell, or a value that needs quotes"
            )
        return AuditError(f"{self.place(row)}: {self._cause(flaw, role, row)}")

    def _cause(self, flaw: Flaw, role: str, row: int) -> str:
        if flaw == Flaw.EMPTY:
            if role == "price" and "id" in self.headings:
                return (
                    "price is empty. For a market order write 'market', or say so in an "
                    "order-type column or in the profile"
                )
            return f"{role} is empty"
        cell = f"{role} {quoted(self.texts[role][row].as_py())}"
        if flaw == Flaw.TOO_LONG:
            return f"{cell} is out of range: a number has at most 18 digits"
        if flaw == Flaw.AMBIGUOUS:
            return f"{cell} may have decimals or thousands; give --decimal point or --decimal comma"
        if flaw == Flaw.OTHER_MARK:
            mark = self.marks.price or "."
            return f"{cell} is not a number with the file's decimal mark, {mark!r}"
        if flaw == Flaw.NOT_A_LIMIT:
            return f"the order's type is limit, but it has {cell}"
        if role in WORDS:
            choices = " or ".join(name for name, words in WORDS[role].items() if words)
            return f"{cell} is not {choices}; a --profile can give the venue's own codes"
        if role in ("time", "sequence"):
            return f"{cell} is not a number, a clock time or an ISO date and time"
        return f"{cell} is not a number"


class Rows:
    """One auction's rows of a table. It owns its copy of their values."""

    def __init__(self, table: Table, index: NDArray[np.intp]) -> None:
        self.table = table
        self.index = index
        self.values = table.values.take(index, axis=0)
        self.tags = np.ascontiguousarray(table.tags.take(index, axis=0).T)
        self._least = self.tags.min(axis=1, initial=127).tolist()
        self._greatest = self.tags.max(axis=1, initial=0).tolist()

    def __len__(self) -> int:
        return len(self.index)

    def has(self, role: str) -> bool:
        return role in self.table.headings

    def value(self, role: str) -> Ints:
        return self.values[:, SLOTS[role]]

    def tag(self, role: str) -> Tags:
        return self.tags[SLOTS[role]]  # type: ignore[no-any-return]

    def tag_range(self, role: str) -> tuple[int, int]:
        return self._least[SLOTS[role]], self._greatest[SLOTS[role]]

    def text(self, role: str) -> Texts:
        """Ids as they were written."""
        if role in self.table.texts:
            return self.table.texts[role].take(to_arrow(self.index)).cast(pa.string())
        return to_arrow(self.table.values[self.index, SLOTS[role]]).cast(pa.string())

    def place(self, row: int) -> str:
        return self.table.place(self.index[row])

    def line(self, row: int) -> str:
        return f"{self.table.unit} {self.table.lines[self.index[row]]}"

    def only(self, selection: NDArray[Any]) -> "Rows":
        return Rows(self.table, self.index[selection])

    def require_sound(self, *only: str) -> None:
        """Raises for the first flaw in the file's order, in these columns or in any."""
        if min(self._least) >= 0:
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
