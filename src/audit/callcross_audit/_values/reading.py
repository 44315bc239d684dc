"""Reads a file into a table."""

import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from callcross_audit._arrow import Ints, raw, scalar, to_numpy
from callcross_audit._errors import AuditError, listed, quoted
from callcross_audit._files.formats import read_grid
from callcross_audit._files.grid import Chunk, Grid, LineNumbers
from callcross_audit._files.header import Layout
from callcross_audit._files.source import Source, opened
from callcross_audit._profile import Profile
from callcross_audit._results import Input
from callcross_audit._threads import in_order
from callcross_audit._values.cells import Cells, Tags
from callcross_audit._values.columns import ID_ROLES, ChunkParser
from callcross_audit._values.keys import group_rows
from callcross_audit._values.marks import find_marks
from callcross_audit._values.table import SLOTS, Table
from callcross_audit._vocabulary import WORDS, plain

_PAPER_MARKET: Final = {".bid": ("1073741823",), ".ask": ("0",)}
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
    with opened(source, digest=digest) as (stream, sha256):
        grid = read_grid(source, stream, layout, profile)
    notes = _drop_total(source, grid)
    cleaned = in_order(lambda chunk: _without_headers(chunk, grid.headings), grid.chunks)
    chunks = grid.chunks = [chunk for chunk in cleaned if len(chunk)]
    alike = sibling.marks if sibling and sibling.delimiter == grid.delimiter else None
    marks = find_marks(grid, profile.decimal, alike)
    if marks.assumed:
        notes.append(
            f"{source.label}: commas in numbers are read as thousands separators; "
            "if they are decimal commas, give --decimal comma."
        )
    stand_ins = (*profile.codes.get("market_price", ()), *_PAPER_MARKET.get(source.suffix, ()))
    parser = ChunkParser(profile, marks, stand_ins)

    lines = LineNumbers(chunks)
    starts = lines.starts
    values = np.zeros((starts[-1], 4 + ("sequence" in grid.headings)), np.int64)
    tags = np.zeros((starts[-1], 8), np.int8)

    def store(number: int) -> set[str]:
        rows = slice(starts[number], starts[number + 1])
        return _store(parser.parse(chunks[number]), values[rows], tags[rows])

    # Grouping cannot be split over the cores, so it runs beside the parsing.
    with ThreadPoolExecutor(1) as pool:
        groups = pool.submit(group_rows, chunks, list(grid.headings))
        keep = set().union(*in_order(store, range(len(chunks)))) & grid.headings.keys()
    texts = {role: _joined(chunks, role) for role in keep}
    if "id" in grid.headings and "time" not in grid.headings:
        values[:, SLOTS["time"]] = np.arange(len(values))
    if "id" in grid.headings and len(values):
        notes += _assumptions_about_orders(source, grid)
    content = layout.content if side is None else ("bids", "asks")[side]
    table = Table(
        source=source,
        unit=grid.unit,
        headings=grid.headings,
        values=values,
        tags=tags,
        lines=lines,
        texts=texts,
        groups=groups.result(),
        delimiter=grid.delimiter,
        marks=marks,
        notes=notes,
        record=Input(content, source.label, sha256, grid.sheet, grid.headings),
    )
    if side is not None:
        _impose_side(table, side)
    return table


def _store(parsed: Mapping[str, Cells], values: Ints, tags: Tags) -> set[str]:
    """Returns the roles whose text is still needed."""
    keep = set()
    for role, cells in parsed.items():
        if role not in WORDS:
            values[:, SLOTS[role]] = cells.values
        if cells.tags.any():
            tags[:, SLOTS[role]] = cells.tags
            if role in ID_ROLES or cells.tags.min() < 0:
                keep.add(role)
    return keep


def _joined(chunks: list[Chunk], role: str) -> Any:
    return pa.concat_arrays([chunk.cells[role].cast(pa.large_string()) for chunk in chunks])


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


def _drop_total(source: Source, grid: Grid) -> list[str]:
    last = max((number for number, chunk in enumerate(grid.chunks) if len(chunk)), default=None)
    if last is None:
        return []
    chunk = grid.chunks[last]
    row = {role: texts[len(chunk) - 1].as_py() for role, texts in chunk.cells.items()}
    # Total is also a company, and could be an id, so the row must not be an order or a trade.
    is_trade = row.get("bid_id") and row.get("ask_id")
    is_order = row.get("side") or row.get("action") or ("side" not in row and row.get("price"))
    if not any(map(_TOTAL.match, row.values())) or (is_trade if "bid_id" in row else is_order):
        return []
    grid.chunks[last] = chunk.keep(np.arange(len(chunk)) < len(chunk) - 1)
    return [f"{source.label}, {grid.unit} {chunk.lines[-1]} is a row of totals, and is left out."]


def _assumptions_about_orders(source: Source, grid: Grid) -> Iterator[str]:
    if not grid.headings.keys() & {"time", "sequence"}:
        note = f"{source.label} has no time column, so row order is time order."
        if likely := [quoted(name) for name in grid.unread if re.search("time|stamp", plain(name))]:
            note += f" To rank by {listed(likely)}, name it in a --profile."
        yield note
    for name in grid.unread:
        if plain(name) in _TELLING:
            yield (
                f"{source.label}: the column {quoted(name)} is not read. If it marks market orders "
                "or cancelled ones, give its codes in a --profile."
            )
