"""Reads CSV and its kin, and the paper's files, which have no header."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Final

import numpy as np
import pyarrow as pa
import pyarrow.csv

from callcross_audit._arrow import has_byte, raw
from callcross_audit._errors import AuditError
from callcross_audit._files.grid import PADDING, Chunk, Grid, LineError
from callcross_audit._files.header import SAMPLE_ROWS, TITLE_ROWS, Header, Layout, find_header
from callcross_audit._files.lines import UNDECODABLE, Text, count, count_lines, is_undecoded

_DELIMITERS: Final = ",;\t|"
_LINE: Final = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def read_delimited(label: str, text: Text, layout: Layout, implied: tuple[str, ...]) -> Grid:
    """`implied` are the columns of a format that needs no header."""
    first = text.first
    lines = [line[0] for line in islice(_LINE.finditer(first), TITLE_ROWS + SAMPLE_ROWS)]
    top = _find_top(lines, layout)
    header, skipped = top.header, top.end_line
    if implied and header.missing:
        columns = {role: column for column, role in enumerate(implied)}
        header, skipped = Header(-1, implied, columns, []), 0
    elif header.missing and not first.decode(errors="replace").strip(PADDING):
        raise AuditError(f"{label}: the file is empty; even a table with no rows has a header")
    header.require_usable(f"{label}, line {max(skipped, 1)}", layout)

    body = _Body.under(header, top.delimiter, top.rows[header.row + 1 :])
    return Grid(
        label=label,
        headings=header.headings,
        unread=header.unread,
        pieces=text.pieces(body.parse, sum(map(len, lines[:skipped]))),
        first_line=skipped + 1,
        expected_rows=text.expected_lines,
        marks=".,",
        delimiter=top.delimiter,
    )


@dataclass(frozen=True)
class _Top:
    """The top of a file, as one delimiter splits it."""

    delimiter: str
    rows: list[list[str]]
    header: Header
    end_line: int


def _find_top(lines: list[bytes], layout: Layout) -> _Top:
    texts = [line.decode(errors="replace") for line in lines]
    sample = "".join(texts)
    tops = []
    for delimiter in sorted(_DELIMITERS, key=sample.count, reverse=True):
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        rows, ends = [], []
        # A fault further down is reported when the body is read, with its line.
        with suppress(csv.Error):
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        header = find_header(rows, layout)
        tops.append(_Top(delimiter, rows, header, ends[header.row] if ends else 0))
        if not header.missing:
            break
    return max(tops, key=lambda top: top.header.fit)


@dataclass(frozen=True)
class _Body:
    """Parses the lines under a header.

    A row has one of `widths`, and nothing past the header's last cell. Any other row may have
    its values in the wrong columns, so it is marked.
    """

    delimiter: str
    columns: dict[str, int]
    header_width: int
    usual_width: int
    widths: frozenset[int]

    @classmethod
    def under(cls, header: Header, delimiter: str, sample: list[list[str]]) -> "_Body":
        width = len(header.names)
        named = 1 + max(column for column, name in enumerate(header.names) if name.strip())
        seen = Counter(len(row) for row in sample if len(row) >= named)
        usual = max([width, *seen], key=seen.__getitem__)
        return cls(delimiter, header.columns, width, usual, frozenset({named, width, usual}))

    def parse(self, block: bytes) -> tuple[Chunk, int]:
        chunk = self._regular(block)
        if chunk is not None:
            return chunk, len(chunk)
        return self._irregular(block), count_lines(block)

    def _regular(self, block: bytes) -> Chunk | None:
        """The rows, if each line is one row of the usual width, or is empty."""
        has_quotes = b'"' in block
        if has_quotes and count(block, '"') % 2:
            return None
        names = [str(column) for column in range(self.usual_width)]
        spare = names[self.header_width :]
        wanted = sorted({names[column] for column in self.columns.values()}) + spare
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char=has_quotes and '"',
                    ignore_empty_lines=False,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    check_utf8=np.frombuffer(block, np.uint8).max() > 127,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if not len(table) or (has_quotes and len(table) != count_lines(block)):
            return None
        table = table.combine_chunks()
        if any(raw(table[name].chunk(0))[0].size for name in spare):
            return None
        cells = {role: table[names[column]].chunk(0) for role, column in self.columns.items()}
        # Arrow keeps the quotes of a cell that has a space before them.
        if has_quotes and any(has_byte(texts, '"') for texts in cells.values()):
            return None
        return Chunk(cells, range(len(table)))

    def _irregular(self, block: bytes) -> Chunk:
        text = block.decode(errors="surrogateescape")
        suspect = is_undecoded(text)
        source = io.StringIO(text, newline="")
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True)
        rows, lines, ragged = [], [], []
        line = start = 0
        try:
            for row in reader:
                self._require_closed_quotes(text[start : source.tell()], row)
                if "".join(row).strip(PADDING):
                    if suspect:
                        self._require_decoded(row, line)
                    rows.append(row)
                    lines.append(line)
                    spare = "".join(row[self.header_width :]).strip(PADDING)
                    ragged.append(len(row) not in self.widths or bool(spare))
                line, start = reader.line_num, source.tell()
        except csv.Error:
            cause = "a quote opens here and is not closed at the end of its cell"
            raise LineError(line, f"{cause}, or a cell is too long") from None
        chunk = Chunk.of_rows(rows, self.columns, lines)
        chunk.ragged = np.array(ragged, np.bool_)
        return chunk

    def _require_closed_quotes(self, record: str, row: list[str]) -> None:
        """A stray quote would swallow the rows below it, so a cell that spans lines is strict."""
        if '"' in record and any("\n" in cell or "\r" in cell for cell in row):
            lines = io.StringIO(record, newline="")
            next(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True))

    def _require_decoded(self, row: list[str], line: int) -> None:
        for column in self.columns.values():
            if column < len(row) and is_undecoded(row[column]):
                raise LineError(line, UNDECODABLE)
