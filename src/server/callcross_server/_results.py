"""`MatchResult`, to and from its message."""

import numpy as np

import callcross as cc
from callcross_server import _wire
from callcross_server._tables import read_trades, write_trades
from callcross_server._wire import Parts
from callcross_server.v1 import auction_pb2 as pb


def write_result(result: cc.MatchResult, *, columns: bool) -> Parts:
    """A MatchResponse."""
    figures = pb.MatchResponse(price=result.price, volume=result.volume, surplus=result.surplus)
    if (price_range := result.price_range) is not None:
        figures.price_range.CopyFrom(pb.PriceRange(low=price_range[0], high=price_range[1]))
    return [
        figures.SerializeToString(),
        *_wire.nested(figures.TRADES_FIELD_NUMBER, write_trades(result.trades, columns=columns)),
        *_wire.packed(figures.BID_FILLS_FIELD_NUMBER, result.bid_fills),
        *_wire.packed(figures.ASK_FILLS_FIELD_NUMBER, result.ask_fills),
    ]


def read_result(response: pb.MatchResponse) -> cc.MatchResult:
    priced = response.HasField("price")
    ends = response.price_range
    low = ends.low if ends.HasField("low") else None
    high = ends.high if ends.HasField("high") else None
    return cc.MatchResult(
        price=response.price if priced else None,
        price_range=(low, high) if priced else None,
        volume=response.volume,
        surplus=response.surplus if priced else None,
        trades=read_trades(response.trades),
        bid_fills=np.asarray(response.bid_fills, np.int64),
        ask_fills=np.asarray(response.ask_fills, np.int64),
    )
