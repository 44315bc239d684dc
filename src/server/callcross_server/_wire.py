"""Writes protobuf fields around ready-made bytes.

A column goes on the wire as the bytes that it already has in memory, whereas the protobuf library
would take it a Python integer at a time. A message is the concatenation of its fields in any
order, so these parts join with whatever the library serializes.
"""

from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

Parts = list[bytes | memoryview]
"""Part of a message, in pieces so that only the final join copies them."""

VARINT: Final = 0
FIXED64: Final = 1
DELIMITED: Final = 2
FIXED32: Final = 5

_SFIXED64: Final = np.dtype("<i8")


def nested(number: int, parts: Parts) -> Parts:
    """The field `number`, holding the message `parts`."""
    return [_header(number, size(parts)), *parts]


def packed(number: int, column: NDArray[Any]) -> Parts:
    """The `repeated sfixed64` field `number`."""
    if not len(column):
        return []
    values = np.ascontiguousarray(column, _SFIXED64).data.cast("B")
    return [_header(number, len(values)), values]


def size(parts: Parts) -> int:
    return sum(map(len, parts))


def _header(number: int, length: int) -> bytes:
    header = bytearray()
    for value in (number << 3 | DELIMITED, length):
        while value > 0x7F:
            header.append(value & 0x7F | 0x80)
            value >>= 7
        header.append(value)
    return bytes(header)
