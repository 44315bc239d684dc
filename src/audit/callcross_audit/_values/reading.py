"""Reads a file into a table."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Final

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import raw, scalar, to_numpy
from callcross_audit._errors import AuditError, listed, quoted
from callcross_audit._files.formats import read_grid
from callcross_audit._files.grid import Chunk, Grid
from callcross_audit._files.header import Layout
from callcross_audit._files.source import Source, opened
from callcross_audit._profile import Profile
from callcross_audit._results import Input
from callcross_audit._threads import in_order
from callcross_audit._values.columns import ChunkParser
from callcross_audit._values.marks import (
    POINTS,
    Marks,
    fixed_marks,
    has_mark,
    is_unclear,
    shown_marks,
)
from callcross_audit._values.store import SLOTS, Packed, Store
from callcross_audit._values.table import Table
from callcross_audit._vocabulary import HEADINGS, plain

_PAPER_MARKET: Final = {".bid": ("1073741823",), ".ask": ("0",)}
_DECISIVE: Final = ("id", "bid_id", "ask_id", "time", "price", "quantity")
_TELLING: Final = ("type", "status", "orderstatus", "ordstatus", "state")
_TOTAL: Final = re.compile(r"(grand )?(totals?|sum|summe|gesamt|合计|总计)\b", re.IGNORECASE)


def read_table(
    source: Source,
    layout: Layout,
    profile: Profile,
    *,
    digest: bool = False,
    side: int | None = None,
    sibling: Table | None = None,
) -> Table:
    """`side` is that of a file of bids or of asks.

    `sibling` is the same export's orders, which may show the decimal mark where this does not.
    """
    stand_ins = (*profile.codes.get("market_price", ()), *_PAPER_MARKET.get(source.suffix, ()))
    with opened(source, digest=digest) as (stream, sha256):
        grid = read_grid(source, stream, layout, profile)
        body = _Body(grid, profile, stand_ins)
        body.read()
    alike = sibling.marks if sibling and sibling.delimiter == grid.delimiter else None
    marks = body.finish(alike)
    store = body.store
    body.notes += _loose_headings(grid, layout)
    if "id" in grid.headings and len(store):
        body.notes += _assumptions_about_orders(grid)
        if "time" not in grid.headings:
            store.values[:, SLOTS["time"]] = np.arange(len(store))
    content = layout.content if side is None else ("bids", "asks")[side]
    table = Table(
        source=source,
        unit=grid.unit,
        headings=grid.headings,
        delimiter=grid.delimiter,
        marks=marks,
        values=store.values,
        tags=store.tags,
        keys=store.take_keys(),
        text_ids=store.take_text_ids(),
        store=store,
        notes=body.notes,
        record=Input(content, source.label, sha256, grid.sheet, grid.headings),
    )
    if side is not None:
        _impose_side(table, side)
    return table


class _Body:
    """Parses each chunk as it is read, unless its meaning hangs on the rest of the file."""

    def __init__(self, grid: Grid, profile: Profile, stand_ins: tuple[str, ...]) -> None:
        self.store = Store(grid.expected_rows, has_sequence="sequence" in grid.headings)
        self.notes: list[str] = []
        self._grid = grid
        self._profile = profile
        self._stand_ins = stand_ins
        self._waiting: dict[int, Chunk] = {}
        self._last = -1
        self._fixed = fixed_marks(grid, profile.decimal)
        # Whether a chunk that was parsed at once had a point, which was taken as decimal.
        self._took_points = False

    def read(self) -> None:
        for first_line, (chunk, packed) in self._grid.map(self._prepare):
            if len(chunk):
                self._last = self.store.reserve(first_line, chunk.lines)
                if packed:
                    self.store.fill(self._last, packed)
                else:
                    self._waiting[self._last] = chunk

    def finish(self, sibling: Marks | None) -> Marks:
        self._drop_total()
        marks = self._marks(sibling)
        waiting = self._waiting.values()
        for number, packed in zip(
            self._waiting, in_order(partial(self._pack, marks), waiting), strict=True
        ):
            self.store.fill(number, packed)
        return marks

    def _prepare(self, chunk: Chunk) -> tuple[Chunk, Packed | None]:
        chunk = _without_headers(chunk, self._grid.headings)
        unclear = not self._fixed and is_unclear(self._grid, chunk)
        if not len(chunk) or unclear or _ends_in_total(chunk):
            return chunk, None
        if not self._took_points and has_mark([chunk], "."):
            self._took_points = True
        return chunk, self._pack(self._fixed or POINTS, chunk)

    def _pack(self, marks: Marks, chunk: Chunk) -> Packed:
        return Packed.of(chunk, ChunkParser(self._profile, marks, self._stand_ins).parse(chunk))

    def _marks(self, sibling: Marks | None) -> Marks:
        grid, waiting = self._grid, list(self._waiting.values())
        if self._fixed or not any(is_unclear(grid, chunk) for chunk in waiting):
            return self._fixed or POINTS
        marks = shown_marks(grid, waiting, sibling)
        if self._took_points and marks.price != ".":
            raise AuditError(
                f"{grid.label}: some numbers have points and others commas; "
                "give --decimal point or --decimal comma"
            )
        if marks.assumed and not self._took_points:
            self.notes.append(
                f"{grid.label}: commas in numbers are read as thousands separators; "
                "if they are decimal commas, give --decimal comma."
            )
        return marks

    def _drop_total(self) -> None:
        chunk = self._waiting.get(self._last)
        if chunk and _ends_in_total(chunk):
            place = f"{self._grid.label}, {self._grid.unit} {self.store.line(len(self.store) - 1)}"
            self.notes.append(f"{place} is a row of totals, and is left out.")
            self._waiting[self._last] = chunk.keep(np.arange(len(chunk)) < len(chunk) - 1)
            self.store.drop_last_row()


def _impose_side(table: Table, side: int) -> None:
    sides = table.tags[:, SLOTS["side"]]
    if "side" in table.headings and (wrong := np.flatnonzero(sides == 1 - side)).size:
        stray = ("an ask", "a bid")[side]
        raise AuditError(f"{table.place(wrong[0])}: {stray} in the file of {table.record.content}")
    sides[sides >= 0] = side


def _without_headers(chunk: Chunk, headings: Mapping[str, str]) -> Chunk:
    """Files that were joined end to end repeat their header."""
    role = "quantity" if "quantity" in headings else "reference_price"
    if raw(chunk.cells[role])[0].max(initial=0) <= ord("9"):
        return chunk
    same = [to_numpy(pc.equal(chunk.cells[role], scalar(name))) for role, name in headings.items()]
    return chunk.keep(~np.logical_and.reduce(same))


def _ends_in_total(chunk: Chunk) -> bool:
    if "quantity" not in chunk.cells:
        return False
    row = {role: texts[len(chunk) - 1].as_py() for role, texts in chunk.cells.items()}
    # Total is also a company, and could be an id, so the row must not be an order or a trade.
    is_trade = row.get("bid_id") and row.get("ask_id")
    is_order = row.get("side") or row.get("action") or ("side" not in row and row.get("price"))
    is_record = is_trade if "bid_id" in row else is_order
    return not is_record and any(map(_TOTAL.match, row.values()))


def _loose_headings(grid: Grid, layout: Layout) -> Iterator[str]:
    """Elsewhere "buyer" is a firm, and "amount" is money."""
    for role, heading in grid.headings.items():
        if role in _DECISIVE and role not in layout.named and plain(heading) in HEADINGS[role][1]:
            yield f"{grid.label}: the column {quoted(heading)} is read as {role}."


def _assumptions_about_orders(grid: Grid) -> Iterator[str]:
    if not grid.headings.keys() & {"time", "sequence"}:
        note = f"{grid.label} has no time column, so row order is time order."
        if likely := [quoted(name) for name in grid.unread if re.search("time|stamp", plain(name))]:
            note += f" To rank by {listed(likely)}, name it in a --profile."
        yield note
    for name in grid.unread:
        if plain(name) in _TELLING:
            yield (
                f"{grid.label}: the column {quoted(name)} is not read. If it marks market orders "
                "or cancelled ones, give its codes in a --profile."
            )
