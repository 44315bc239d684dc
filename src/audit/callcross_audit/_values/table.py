"""A whole file as integers, with what is needed to name the place and the cause of a flaw."""

from dataclasses import dataclass
from typing import Any

from callcross_audit._arrow import Ints, Texts
from callcross_audit._errors import AuditError, quoted
from callcross_audit._files.source import Source
from callcross_audit._results import Input
from callcross_audit._values.cells import Flaw, Tags
from callcross_audit._values.marks import Marks
from callcross_audit._values.store import SLOTS, Store
from callcross_audit._vocabulary import WORDS


@dataclass(eq=False)
class Table:
    """A parsed file.

    Attributes:
        values, tags: A row for each row of the file, and a column for each of `SLOTS`.
        keys: The symbol, date and auction columns, as a dictionary array for each chunk.
        text_ids: The id columns that are not all integers.
    """

    source: Source
    unit: str
    headings: dict[str, str]
    delimiter: str | None
    marks: Marks
    values: Ints
    tags: Tags
    keys: dict[str, list[Any]]
    text_ids: dict[str, Texts]
    store: Store
    notes: list[str]
    record: Input

    def place(self, row: int) -> str:
        return f"{self.source.label}, {self.unit} {self.store.line(row)}"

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
        cell = f"{role} {quoted(self.store.flawed_text(role, row))}"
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
