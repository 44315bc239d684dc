"""What `clearing` and `match` return. Compiled, since making one is part of every call's cost."""

from functools import partial

import numpy as np

cdef tuple FIGURES = ("price", "price_range", "volume", "surplus")
cdef tuple ARRAYS = ("trades", "bid_fills", "ask_fills")


cdef class Clearing:
    """An auction's price and volume. All but `volume` are None with no trade, or in maximum mode.

    Attributes:
        price: The price of every trade.
        price_range: The lowest and highest price of this volume; None for an open end.
        volume: The quantity traded.
        surplus: Demand minus supply at the price.
    """

    def __init__(self, *, price, price_range, volume, surplus):
        self.price = price
        self.price_range = price_range
        self.volume = volume
        self.surplus = surplus

    def __eq__(self, other):
        if type(other) is not type(self):
            return NotImplemented
        return fields(self, FIGURES) == fields(other, FIGURES)

    def __hash__(self):
        return hash((self.price, self.price_range, self.volume, self.surplus))

    def __repr__(self):
        shown = ", ".join([f"{name}={value}" for name, value in fields(self, FIGURES).items()])
        return f"{type(self).__name__}({shown})"

    def __reduce__(self):
        return partial(Clearing, **fields(self, FIGURES)), ()


cdef class MatchResult(Clearing):
    """A `Clearing` with its trades.

    Attributes:
        trades: A `TRADE` array.
        bid_fills, ask_fills: The quantity that each order traded, in input order.
    """

    def __init__(self, *, price, price_range, volume, surplus, trades, bid_fills, ask_fills):
        super().__init__(price=price, price_range=price_range, volume=volume, surplus=surplus)
        self.trades = trades
        self.bid_fills = bid_fills
        self.ask_fills = ask_fills

    def __eq__(self, other):
        if type(other) is not type(self):
            return NotImplemented
        return fields(self, FIGURES) == fields(other, FIGURES) and all(
            [np.array_equal(getattr(self, name), getattr(other, name)) for name in ARRAYS]
        )

    def __reduce__(self):
        return partial(MatchResult, **fields(self, FIGURES + ARRAYS)), ()


cdef dict fields(result, tuple names):
    return {name: getattr(result, name) for name in names}
