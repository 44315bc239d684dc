"""Reads Parquet. Every type becomes the text that a CSV file would hold."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, Final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from callcross_audit._arrow import Texts, scalar, to_arrow, to_numpy
from callcross_audit._errors import AuditError, quoted
from callcross_audit._files import limits
from callcross_audit._files.grid import Chunk, Grid, LineError, Piece
from callcross_audit._files.header import SAMPLE_ROWS, Layout, read_header
from callcross_audit._files.source import size_of
from callcross_audit._vocabulary import LOOSE_HEADINGS, plain

_BATCH_ROWS: Final = 2**16
_ID_ROLES: Final = ("id", "bid_id", "ask_id", "time", "sequence")


def read_parquet(label: str, stream: IO[bytes], layout: Layout) -> Grid:
    with _arrow_errors(label):
        return _read(label, stream, layout)


@contextmanager
def _arrow_errors(label: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if isinstance(error, MemoryError):
            raise
        cause = str(error).strip().partition("\n")[0]
        raise AuditError(f"{label}: the Parquet file cannot be read: {cause}") from None


def _read(label: str, stream: IO[bytes], layout: Layout) -> Grid:
    packed = size_of(stream)
    metadata = pyarrow.parquet.read_metadata(stream)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    limits.require_expansion(label, packed, sum(group.total_byte_size for group in groups))
    # However well it packs, a row takes this much once it is read.
    rows = sum(max(group.num_rows, 0) for group in groups)
    limits.require_expansion(label, packed, 32 * rows)
    schema = metadata.schema.to_arrow_schema()
    names = schema.names
    # As dictionaries, repeated strings can be measured before they are spelled out.
    strings = [field.name for field in schema if _is_bytes(field.type)]
    file = pyarrow.parquet.ParquetFile(stream, metadata=metadata, read_dictionary=strings)

    sample = [[""] * len(names) for _ in range(SAMPLE_ROWS)]
    for column, name in enumerate(names):
        if plain(name) in LOOSE_HEADINGS and not pa.types.is_nested(schema.field(column).type):
            batch = next(file.iter_batches(SAMPLE_ROWS, columns=[name]), None)
            for row, text in enumerate(_texts(batch.column(0)).to_pylist() if batch else ()):
                sample[row][column] = text
    header = read_header([names, *sample], 0, layout)
    header.require_usable(label, layout)
    wanted = {role: names[column] for role, column in header.columns.items()}

    def convert(batch: Any) -> tuple[Chunk, int]:
        with _arrow_errors(label):
            for role in filter(wanted.__contains__, _ID_ROLES):
                _require_exact(batch[wanted[role]], wanted[role])
            cells = {role: _texts(batch[name], role) for role, name in wanted.items()}
        return Chunk(cells, range(len(batch))), len(batch)

    def pieces() -> Iterator[Piece]:
        unpacked = 0
        with _arrow_errors(label):
            for batch in file.iter_batches(_BATCH_ROWS, columns=sorted(set(wanted.values()))):
                batch.validate(full=True)
                unpacked += sum(map(_spelled_size, batch.columns))
                limits.require_expansion(label, packed, unpacked)
                yield partial(convert, batch)

    return Grid(
        label=label,
        headings=header.headings,
        unread=header.unread,
        pieces=pieces(),
        expected_rows=rows,
        unit="row",
    )


def _is_bytes(kind: Any) -> bool:
    return kind in (
        pa.string(),
        pa.large_string(),
        pa.string_view(),
        pa.binary(),
        pa.large_binary(),
    )


def _spelled_size(column: Any) -> int:
    if pa.types.is_dictionary(column.type) and _is_bytes(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


def _require_exact(column: Any, name: str) -> None:
    """Past 2^53 a float holds only some whole numbers, so ids and times may have run together."""
    if pa.types.is_floating(column.type):
        bound = 2.0 ** (np.finfo(f"float{column.type.bit_width}").nmant + 1)
        large = pc.greater_equal(pc.abs(column.cast(pa.float64())), to_arrow(np.array([bound]))[0])
        if pc.any(large).as_py():
            cause = f"{quoted(name)} is a float too large to be exact; store it as an integer"
            raise LineError(int(to_numpy(pc.indices_nonzero(large))[0]), cause)


def _texts(column: Any, role: str = "") -> Texts:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_duration(kind):
        column = column.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.time64("ns"))
    if pa.types.is_floating(kind) and role in _ID_ROLES and pc.all(_is_whole(column)).as_py():
        column = column.cast(pa.int64())
    texts = column.cast(pa.string())
    if pa.types.is_floating(kind):
        texts = pc.if_else(pc.is_nan(column), scalar(""), texts)
    if pa.types.is_decimal(kind):
        # The zeros come from the column's type, and say nothing of the tick.
        texts = pc.replace_substring_regex(texts, r"(\.[0-9]*[1-9])0+$|\.0+$", r"\1")
    return pc.coalesce(texts, scalar(""))


def _is_whole(column: Any) -> Any:
    return pc.equal(pc.floor(column), column)
