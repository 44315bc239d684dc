"""Reads the one sheet of an xlsx workbook that holds the wanted table."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, Final

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from callcross_audit._errors import AuditError, listed, quoted
from callcross_audit._files.grid import Chunk, Grid, LineError
from callcross_audit._files.header import SAMPLE_ROWS, TITLE_ROWS, Header, Layout, find_header
from callcross_audit._files.workbook_size import survey
from callcross_audit._profile import Profile

_CHUNK_ROWS: Final = 2**16


def read_workbook(label: str, stream: IO[bytes], layout: Layout, profile: Profile) -> Grid:
    error_cell = survey(label, stream)
    # Calamine gives #N/A and the like as empty cells.
    if error_cell and "" in profile.codes.get("market_price", ()) and layout.content == "orders":
        raise AuditError(
            f"{label}: cell {error_cell} holds an error, which cannot be told from the empty price "
            "of a market order; clear it"
        )
    with _calamine_errors(label), CalamineWorkbook.from_filelike(stream) as workbook:
        name, header = _choose_sheet(label, workbook, layout, profile.sheets)
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    first = header.row + 1
    columns = list(header.columns.values())
    positions = {role: position for position, role in enumerate(header.columns)}
    mark = profile.decimal or "."

    def read(start: int) -> tuple[Chunk, int]:
        part = [[row[column] for column in columns] for row in rows[start : start + _CHUNK_ROWS]]
        _require_exact(part)
        texts = [[_text(cell, mark) for cell in row] for row in part]
        return Chunk.of_rows(texts, positions, range(len(part))), len(part)

    # Once a number cell is written with a mark, the text cells cannot be read by the other.
    cells = (row[column] for row in rows[first:] for column in columns)
    has_fractions = any(isinstance(cell, float) and cell % 1 for cell in cells)
    return Grid(
        label=label,
        headings=header.headings,
        unread=header.unread,
        pieces=[partial(read, start) for start in range(first, len(rows), _CHUNK_ROWS)],
        first_line=first + 1,
        expected_rows=len(rows),
        marks=mark if has_fractions else ".,",
        unit="row",
        sheet=name,
    )


@contextmanager
def _calamine_errors(label: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A Rust panic has a class that cannot be imported, and is not an Exception.
        panic = type(error).__name__ == "PanicException"
        if isinstance(error, AuditError) or not (
            panic or isinstance(error, CalamineError | ValueError | OverflowError)
        ):
            raise
        raise AuditError(f"{label}: the workbook cannot be read: {error}") from None


def _choose_sheet(
    label: str, workbook: CalamineWorkbook, layout: Layout, wanted: Sequence[str]
) -> tuple[str, Header]:
    names = [each.name for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    headers = {}
    for name in names:
        if not wanted or name in wanted:
            sheet = workbook.get_sheet_by_name(name)
            top = sheet.to_python(skip_empty_area=False, nrows=TITLE_ROWS + SAMPLE_ROWS)
            headers[name] = find_header([[_text(cell, ".") for cell in row] for row in top], layout)
    if not headers:
        sheets = listed([quoted(name) for name in names]) or "none"
        raise AuditError(f"{label}: there is no such sheet; the workbook has {sheets}")
    fitting = [quoted(name) for name, header in headers.items() if not header.missing]
    if len(fitting) > 1:
        raise AuditError(
            f"{label}: sheets {listed(fitting)} all hold {layout.content}; choose with --sheet"
        )
    name = max(headers, key=lambda name: headers[name].fit)
    headers[name].require_usable(
        f"{label}, sheet {quoted(name)}, row {headers[name].row + 1}", layout
    )
    return name, headers[name]


def _require_exact(rows: list[list[Any]]) -> None:
    for line, row in enumerate(rows):
        for cell in row:
            if isinstance(cell, int | float) and abs(cell) >= 2**53:
                cause = f"the number {cell:.0f} is too long for a spreadsheet to keep exactly"
                raise LineError(line, f"{cause}; export it as text")


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell).replace(".", mark)
    if isinstance(cell, datetime.timedelta) and not cell.days:
        return (datetime.datetime.min + cell).time().isoformat()
    return str(cell)
