"""`MatchResult`, to and from its message."""

import numpy as np

import callcross as cc
from callcross_server import _wire
from callcross_server._parse import NOTHING_LIFTED, Lifted
from callcross_server._tables import read_trades, write_trades
from callcross_server._wire import Parts
from callcross_server.v1 import auction_pb2 as pb


def write_result(result: cc.MatchResult, *, columns: bool) -> Parts:
    """A MatchResponse."""
    ends = result.price_range
    figures = pb.MatchResponse(
        price=result.price,
        volume=result.volume,
        price_range=None if ends is None else {"low": ends[0], "high": ends[1]},
        surplus=result.surplus,
    )
    return [
        figures.SerializeToString(),
        *_wire.nested(
            pb.MatchResponse.TRADES_FIELD_NUMBER, write_trades(result.trades, columns=columns)
        ),
        *_wire.packed(pb.MatchResponse.BID_FILLS_FIELD_NUMBER, result.bid_fills),
        *_wire.packed(pb.MatchResponse.ASK_FILLS_FIELD_NUMBER, result.ask_fills),
    ]


def read_result(response: pb.MatchResponse, lifted: Lifted = NOTHING_LIFTED) -> cc.MatchResult:
    priced = response.HasField("price")
    ends = response.price_range
    low = ends.low if ends.HasField("low") else None
    high = ends.high if ends.HasField("high") else None
    return cc.MatchResult(
        price=response.price if priced else None,
        price_range=(low, high) if priced else None,
        volume=response.volume,
        surplus=response.surplus if priced else None,
        trades=read_trades(response.trades, lifted),
        bid_fills=np.asarray(response.bid_fills, np.int64),
        ask_fills=np.asarray(response.ask_fills, np.int64),
    )
