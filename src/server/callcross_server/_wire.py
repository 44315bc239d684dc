"""The little of protobuf's wire format that moving a column as one block of bytes takes.

The protobuf library would take a column a Python integer at a time. A message is the concatenation
of its fields in any order, so the parts made here join with whatever the library serializes.
"""

import io
from typing import Any, Final

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

VARINT: Final = 0
FIXED64: Final = 1
DELIMITED: Final = 2
FIXED32: Final = 5

SFIXED64: Final = np.dtype("<i8")

_LONG_COLUMN: Final = 2**12


class _LongColumn:
    """Stands for the bytes of a column until `join`, which so makes the only copy."""

    def __init__(self, values: NDArray[Any]) -> None:
        self.values = values

    def __len__(self) -> int:
        return self.values.nbytes


Parts = list[bytes | _LongColumn]


def nested(number: int, parts: Parts) -> Parts:
    """The field `number`, holding the message `parts`."""
    return [header(number, size(parts)), *parts]


def packed(number: int, column: NDArray[Any]) -> Parts:
    """The `repeated sfixed64` field `number`."""
    if len(column) >= _LONG_COLUMN:
        return [header(number, column.nbytes), _LongColumn(column)]
    values = column.astype(SFIXED64, copy=False).tobytes()
    return [header(number, len(values)), values] if values else []


def size(parts: Parts) -> int:
    return sum(map(len, parts))


def join(parts: Parts) -> bytes:
    if _LongColumn not in map(type, parts):
        return b"".join(parts)  # type: ignore[arg-type]
    # gRPC takes only bytes, and BytesIO is the way to fill a bytes object in place.
    message = io.BytesIO(bytes(size(parts)))
    with message.getbuffer() as buffer:
        at = 0
        for part in parts:
            if isinstance(part, bytes):
                buffer[at : at + len(part)] = part
            else:
                np.frombuffer(buffer, SFIXED64, len(part.values), at)[:] = part.values
            at += len(part)
    return message.getvalue()


def header(number: int, length: int) -> bytes:
    """What goes before the `length` bytes of a field. Up to number 15, the tag is one byte."""
    encoded = [number << 3 | DELIMITED]
    while length > 0x7F:
        encoded.append(length & 0x7F | 0x80)
        length >>= 7
    encoded.append(length)
    return bytes(encoded)


def read_varint(payload: bytes, start: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = shift = 0
    for byte in payload[start : start + 10]:
        value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            return value, start + shift // 7
    raise DecodeError


def read_field(payload: bytes, at: int) -> tuple[int, int, int]:
    """The tag of the field at `at`, and where its value starts and stops.

    The stop may lie past the end of the payload.
    """
    tag, start = payload[at], at + 1
    if tag >= 0x80:
        tag, start = read_varint(payload, at)
    wire_type = tag & 7
    if wire_type == DELIMITED:
        length, start = read_varint(payload, start)
        return tag, start, start + length
    if wire_type == VARINT:
        return tag, start, read_varint(payload, start)[1]
    if wire_type in (FIXED64, FIXED32):
        return tag, start, start + (8 if wire_type == FIXED64 else 4)
    # The other wire types are invalid, or are groups, which proto3 does not have.
    raise DecodeError
