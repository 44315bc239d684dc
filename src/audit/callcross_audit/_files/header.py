"""Finds the header among a file's first rows, and the role of each of its columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final

from callcross_audit._errors import AuditError, listed, quoted
from callcross_audit._vocabulary import (
    HEADINGS,
    LOOSE_HEADINGS,
    TRADE_ROLES,
    WORDS,
    meanings,
    plain,
    word,
)

TITLE_ROWS: Final = 100
SAMPLE_ROWS: Final = 200

Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    """The table that is wanted. `named` and `codes` come from the profile."""

    content: str
    roles: tuple[str, ...]
    required: tuple[str, ...]
    named: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Header:
    """One row, read as a header. `row` counts from 0."""

    row: int
    names: Row
    columns: dict[str, int]
    missing: list[str]
    clash: str | None = None

    @property
    def headings(self) -> dict[str, str]:
        return {role: self.names[column].strip() for role, column in self.columns.items()}

    @property
    def unread(self) -> list[str]:
        read = set(self.columns.values())
        return [name.strip() for column, name in enumerate(self.names) if column not in read]

    @property
    def fit(self) -> tuple[bool, int]:
        return not self.missing, len(self.columns)

    def require_usable(self, place: str, layout: Layout) -> None:
        if self.missing:
            found = [quoted(name.strip()) for name in self.names if name.strip()]
            hint = "name other headings in a --profile"
            if any("\ufffd" in name for name in self.names):
                hint = "give the file's code page with --encoding"
            raise AuditError(
                f"{place}: there is no column {listed(self.missing)} among "
                f"{listed(found) or 'empty cells'}. A table of {layout.content} needs a header "
                f"with {', '.join(layout.required)}; {hint}"
            )
        if self.clash:
            raise AuditError(f"{place}: {self.clash}; rename one, or choose it in a --profile")


def find_header(rows: Sequence[Row], layout: Layout) -> Header:
    """The first row that has every required column, or else the one that comes nearest."""
    nearest = read_header(rows or [[]], 0, layout)
    for row in range(1, min(len(rows), TITLE_ROWS)):
        if not nearest.missing:
            break
        if any(map(str.isalpha, "".join(rows[row]))):
            nearest = max(nearest, read_header(rows, row, layout), key=lambda header: header.fit)
    return nearest


def read_header(rows: Sequence[Row], row: int, layout: Layout) -> Header:
    names = rows[row]
    # A unit in brackets, as in "Price (EUR)", is no part of the name.
    bare = [plain(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name)) for name in names]
    named = {} if _is_our_own(names) else layout.named
    found = {role: _columns_named(heading, names) for role, heading in named.items()}
    taken = {column for columns in found.values() for column in columns}
    free = {column: name for column, name in enumerate(bare) if name and column not in taken}
    for role in layout.roles:
        if role not in named:
            tiers = HEADINGS.get(role, ())
            matches = ([column for column in free if free[column] in tier] for tier in tiers)
            found[role] = next(filter(None, matches), [])
    if "action" in layout.roles:
        sample = rows[row + 1 : row + 1 + SAMPLE_ROWS]
        settled = {role for role in found if found[role] or role in named}
        for column, name in free.items():
            if name in LOOSE_HEADINGS:
                cells = (each[column] for each in sample if column < len(each))
                chosen = _role_by_values(cells, LOOSE_HEADINGS[name], layout)
                if chosen and chosen not in settled:
                    found[chosen].append(column)

    missing = [
        f"{quoted(named[role])} (the profile's {role})" if named.get(role) else quoted(role)
        for role, columns in found.items()
        if not columns and (role in layout.required or named.get(role))
    ]
    clashes = (
        f"columns {quoted(names[columns[0]])} and {quoted(names[columns[1]])} could both be {role}"
        for role, columns in found.items()
        if len(columns) > 1
    )
    chosen_columns = {role: found[role][0] for role in layout.roles if found[role]}
    return Header(row, names, chosen_columns, missing, next(clashes, None))


def _is_our_own(names: Row) -> bool:
    """Trades that `match` wrote are read as such, whatever headings the venue's own have."""
    return set(TRADE_ROLES[:4]) <= set(names) <= {*TRADE_ROLES, "file"}


def _columns_named(heading: str, names: Row) -> list[int]:
    if not heading:
        return []
    exact = [column for column, name in enumerate(names) if name.strip() == heading]
    return exact or [column for column, name in enumerate(names) if plain(name) == plain(heading)]


def _role_by_values(cells: Iterable[str], usual: str | None, layout: Layout) -> str | None:
    words = [word(cell) for cell in cells if cell.strip()]
    if not words:
        # Some exports fill in the type of market orders only.
        return usual or "type"
    known = {role: meanings(role, layout.codes) for role in WORDS}
    hits = {role: sum(each in known[role] for each in words) for role in WORDS}
    # "A" is an ask or an add. As an add it changes nothing if the file has a side column too.
    best = max(hits, key=lambda role: (hits[role], role == usual, role == "action"))
    return best if hits[best] else usual
