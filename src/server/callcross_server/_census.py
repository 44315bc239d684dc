"""Counts what a large request holds before it is parsed.

The parser allocates for each row however few bytes it came in, so a request within the size limit
could still take thirty times its size. Columns are stepped over, not read.
"""

from functools import cache

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError

import callcross as cc
from callcross_server import _wire
from callcross_server._limits import LimitError, require_batch_size


def require_bounded(payload: bytes, message: Descriptor, max_rows: int) -> None:
    """Refuses a payload of more than `max_rows` fields, not counting those inside its rows.

    Raises:
        DecodeError: The payload cannot be counted, so it must not be parsed either.
    """
    # A field takes two bytes at least.
    if len(payload) > 2 * max_rows:
        try:
            _Census(payload, max_rows).walk(0, len(payload), message)
        except IndexError:
            raise DecodeError from None


class _Census:
    def __init__(self, payload: bytes, max_rows: int) -> None:
        self._payload = payload
        self._max_rows = max_rows
        self._fields = 0
        self._auctions = 0
        self._market_row_bytes = 0

    def walk(self, at: int, end: int, message: Descriptor) -> None:
        fields = _delimited_fields(message)
        while at < end:
            self._fields += 1
            if self._fields > self._max_rows:
                raise LimitError(f"a request holds at most {self._max_rows:,} rows: send columns")
            tag, start, at = _wire.read_field(self._payload, at)
            field = fields.get(tag)
            if field is not None and at <= end:
                at = self._enter(field, start, at, end)
        if at > end:
            raise DecodeError

    def _enter(self, field: FieldDescriptor, start: int, stop: int, end: int) -> int:
        """Counts the field between `start` and `stop`, and returns where the walk goes on."""
        if field.name == "rows":
            return self._skip_rows(field.number << 3 | _wire.DELIMITED, stop, end)
        if field.name == "requests":
            self._auctions += 1
            require_batch_size(self._auctions)
        elif field.name == "market_rows":
            # An order takes 32 bytes in columns, and its row number at most 5.
            self._market_row_bytes += stop - start
            if self._market_row_bytes > len(self._payload) // 4:
                raise cc.InputError("market_rows lists more rows than the request has orders")
        if field.message_type is not None:
            self.walk(start, stop, field.message_type)
        return stop

    def _skip_rows(self, tag: int, at: int, end: int) -> int:
        """The fast way over a run of rows whose tag and length take a byte each, as all do."""
        payload = self._payload
        fields = self._fields
        most = self._max_rows
        while at < end and fields < most and payload[at] == tag and payload[at + 1] < 0x80:
            at += payload[at + 1] + 2
            fields += 1
        self._fields = fields
        return at


@cache
def _delimited_fields(message: Descriptor) -> dict[int, FieldDescriptor]:
    """By the tag that each has when it comes with a length."""
    return {field.number << 3 | _wire.DELIMITED: field for field in message.fields}
