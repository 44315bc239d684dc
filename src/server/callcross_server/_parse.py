"""Parses a message, and lifts its columns straight from the bytes.

Through the protobuf library a column is copied three times on its way to the engine. So where a
long table is laid out as every encoder lays it out, its four columns are lifted from the payload,
and the library parses the rest. Any other layout is left to the library whole.
"""

from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Final, TypeVar

import numpy as np
from google.protobuf.message import DecodeError, Message
from numpy.typing import NDArray

from callcross_server import _wire
from callcross_server.v1 import auction_pb2 as pb

Lifted = Mapping[str, NDArray[np.int64]]
"""By the name of a table's field, its columns as an array of four values a row."""

NOTHING_LIFTED: Final[Lifted] = MappingProxyType({})

_Message = TypeVar("_Message", bound=Message)

_TABLES: Final = ("bids", "asks", "trades")
_COLUMNS: Final = pb.Orders.COLUMNS_FIELD_NUMBER
_COLUMN_TAGS: Final = bytes(number << 3 | _wire.DELIMITED for number in (1, 2, 3, 4))
_MARKET_ROWS_TAG: Final = pb.OrderColumns.MARKET_ROWS_FIELD_NUMBER << 3 | _wire.DELIMITED
_MOST_FIELDS: Final = 16
_LONG_MESSAGE: Final = 2**17
_SHORT_TABLE: Final = 2**11


def parse(message_type: type[_Message], payload: bytes) -> tuple[_Message, Lifted]:
    """The message without the columns that were lifted, and those columns."""
    if len(payload) < _LONG_MESSAGE:
        return message_type.FromString(payload), NOTHING_LIFTED
    return parse_long(message_type, payload)


def parse_long(message_type: type[_Message], payload: bytes) -> tuple[_Message, Lifted]:
    fields = _fields(payload, 0, len(payload))
    descriptor: Any = message_type.DESCRIPTOR
    # A table that comes twice is merged, which is the library's business.
    occurrences = Counter(tag for tag, _, _ in fields)
    tables = {
        field.number << 3 | _wire.DELIMITED: field
        for field in descriptor.fields
        if field.name in _TABLES
    }
    lifted = {}
    rest: list[bytes | memoryview] = []
    kept_from = at = 0
    for tag, start, stop in fields:
        if tag in tables and occurrences[tag] == 1 and (found := _lift(payload, start, stop)):
            lifted[tables[tag].name], market_rows = found
            table = _wire.nested(tables[tag].number, _wire.nested(_COLUMNS, [market_rows]))
            rest += memoryview(payload)[kept_from:at], _wire.join(table)
            kept_from = stop
        at = stop
    if lifted:
        payload = b"".join([*rest, memoryview(payload)[kept_from:]])
    return message_type.FromString(payload), lifted


def lift_short(columns: Message, count: int) -> NDArray[np.int64] | None:
    """The four parsed columns of a short table, each of `count` values, as rows.

    The library takes longer to hand over one short column as an array than to serialize all four.
    """
    if not 0 < count < _SHORT_TABLE:
        return None
    payload = columns.SerializeToString()
    start = len(_wire.header(1, 8 * count))
    stride = start + 8 * count
    # Protobuf does not promise to write fields in order.
    if payload[: 4 * stride : stride] != _COLUMN_TAGS:
        return None
    rows = np.ndarray((count, 4), _wire.SFIXED64, payload, start, (8, stride))
    return rows.astype(np.int64, order="C")


def _lift(payload: bytes, start: int, stop: int) -> tuple[NDArray[np.int64], bytes] | None:
    """The columns of the table between `start` and `stop`, and its field of market rows."""
    match _fields(payload, start, stop):
        case [(tag, start, stop)] if tag == _COLUMNS << 3 | _wire.DELIMITED:
            fields = _fields(payload, start, stop)
        case _:
            return None
    if [tag for tag, _, _ in fields] not in ([*_COLUMN_TAGS], [*_COLUMN_TAGS, _MARKET_ROWS_TAG]):
        return None
    length, *other_lengths = {end - begin for _, begin, end in fields[:4]}
    if other_lengths or length % 8:
        return None
    rows = np.empty((length // 8, 4), np.int64)
    for column, (_, begin, _) in enumerate(fields[:4]):
        rows[:, column] = np.frombuffer(payload, _wire.SFIXED64, len(rows), begin)
    return rows, payload[fields[3][2] : stop]


def _fields(payload: bytes, at: int, end: int) -> list[tuple[int, int, int]]:
    """The fields that fill this span exactly; none if they are many or malformed."""
    fields: list[tuple[int, int, int]] = []
    try:
        while at < end and len(fields) < _MOST_FIELDS:
            fields.append(_wire.read_field(payload, at))
            at = fields[-1][2]
    except DecodeError:
        return []
    return fields if at == end else []
