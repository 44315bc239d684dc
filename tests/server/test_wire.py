"""The short cuts through the wire format agree with the protobuf library."""

import numpy as np
import pytest
from google.protobuf.message import DecodeError
from hypothesis import given
from hypothesis import strategies as st

import callcross as cc
from callcross_server import _wire
from callcross_server._census import require_bounded
from callcross_server._errors import write_error
from callcross_server._limits import LimitError
from callcross_server._parse import parse_long
from callcross_server.v1 import auction_pb2 as pb
from tests.server import messages
from tests.server.lifting import restored


def field(number, *contents):
    return _wire.join(_wire.nested(number, list(contents)))


def fields(numbers, contents, most):
    return st.lists(st.builds(field, st.sampled_from(numbers), contents), max_size=most)


def concatenated(*pieces):
    return st.tuples(*pieces).map(lambda lists: b"".join(b"".join(each) for each in lists))


values = st.sampled_from([b"", b"\1" * 7, b"\2" * 8, b"\3" * 8, b"\4" * 16])
UNPACKED_ID = b"\x09" + b"\5" * 8
usual_columns = st.integers(0, 20).map(
    lambda n: [field(k, bytes([k]) * 8 * n) for k in (1, 2, 3, 4)]
)
oddities = fields(range(1, 7), values, 1) | st.just([UNPACKED_ID])
columns = concatenated(oddities, usual_columns | usual_columns.flatmap(st.permutations), oddities)
tables = concatenated(fields([2], columns, 2), fields([1, 3], st.just(b""), 1))
requests = concatenated(
    fields([1, 2, 3, 9], tables, 4), st.sampled_from([[], [b"\x28\7"], [b"\x0a"]])
)


@given(requests)
def test_lifting_columns_changes_nothing_however_they_are_laid_out(payload):
    try:
        expected = pb.CheckRequest.FromString(payload)
    except DecodeError:
        with pytest.raises(DecodeError):
            parse_long(pb.CheckRequest, payload)
    else:
        assert restored(*parse_long(pb.CheckRequest, payload)) == expected


def test_the_usual_layout_is_lifted():
    request = messages.check_request(rules={"price_rule": "lowest"})
    rest, lifted = parse_long(pb.CheckRequest, request.SerializeToString())
    assert list(lifted) == ["bids", "asks", "trades"]
    assert rest.asks == pb.Orders(columns={"market_rows": [0]})
    assert restored(rest, lifted) == request


def test_columns_that_are_written_out_though_empty(server):
    bids, _ = messages.random_book(5000)
    request = messages.match_request(bids, [])
    empty = field(2, field(2, *(field(number) for number in range(1, 6))))
    reply = server.raw("Match")(pb.MatchRequest(bids=request.bids).SerializeToString() + empty)
    assert pb.MatchResponse.FromString(reply) == server.stub.Match(request)


@pytest.mark.parametrize("size", [3, 5000])
def test_a_table_sent_in_pieces_is_merged(server, size):
    bids, asks = (side[side["price"] != cc.MARKET] for side in messages.random_book(size))
    pieces = messages.match_request(bids[:1], asks), messages.match_request(bids[1:], [])
    reply = server.raw("Match")(b"".join(piece.SerializeToString() for piece in pieces))
    assert pb.MatchResponse.FromString(reply) == server.stub.Match(
        messages.match_request(bids, asks)
    )


@pytest.mark.parametrize("length", [0, 1, 15, 16, 2047, 2048, 4095, 4096, 2**18])
def test_a_packed_column_has_the_librarys_bytes(length):
    column = (np.arange(2 * length) * -(2**40))[::2]
    expected = pb.MatchResponse(bid_fills=column.tolist()).SerializeToString()
    assert _wire.join(_wire.packed(pb.MatchResponse.BID_FILLS_FIELD_NUMBER, column)) == expected


@pytest.mark.parametrize(
    "row",
    [b"\x0a\x00", b"\x8a\x00\x00", b"\x0a\x80\x00", field(1, b"\x08\x01" * 100), b"\x78\x00"],
    ids=["empty", "long tag", "long length", "long row", "unknown field"],
)
def test_the_census_counts_rows_however_they_are_written(row):
    def count(rows):
        # The auction, its two sides and the padding are four more fields.
        auction = field(1, field(1, row * 50), field(2, row * (rows - 50)))
        require_bounded(auction + field(9, bytes(300)), pb.MatchBatchRequest.DESCRIPTOR, 104)

    count(100)
    with pytest.raises(LimitError, match="at most 104 rows"):
        count(101)


def test_the_census_refuses_more_market_rows_than_there_can_be_orders():
    request = pb.MatchRequest(bids={"columns": {"market_rows": [0] * 1000}})
    with pytest.raises(cc.InputError, match="market_rows lists more rows"):
        require_bounded(request.SerializeToString(), request.DESCRIPTOR, 100)


def test_any_error_fits_in_a_status():
    error = write_error(cc.InputError("€" * 10_000, "bid", 1, "price"))
    percent_encoded, base64 = 3 * len(error.message.encode()), error.ByteSize() * 4 / 3
    assert percent_encoded + base64 < 6000
    assert set(error.cause) == {"€"}
