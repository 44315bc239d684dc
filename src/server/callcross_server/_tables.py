"""Orders and trades, between their messages and the engine's arrays."""

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

import callcross as cc
from callcross_server import _wire
from callcross_server._parse import Lifted, lift_short
from callcross_server._wire import Parts
from callcross_server.v1 import auction_pb2 as pb

Records = NDArray[np.void]

# The columns of a message have the names of the dtype's fields.
_ORDER_COLUMNS: Final = {
    name: pb.OrderColumns.DESCRIPTOR.fields_by_name[name].number for name in cc.ORDER.names or ()
}
_TRADE_COLUMNS: Final = {
    name: pb.TradeColumns.DESCRIPTOR.fields_by_name[name].number for name in cc.TRADE.names or ()
}
_ROWS_AT_ONCE: Final = 2**14


def in_columns(table: pb.Orders | pb.Trades) -> bool:
    return table.HasField("columns")


def read_orders(table: pb.Orders, side: str, lifted: Lifted) -> Records:
    if not in_columns(table):
        return np.fromiter(_order_rows(table.rows, side), cc.ORDER, len(table.rows))
    orders = _read_columns(table, cc.ORDER, side, lifted)
    prices = orders["price"]
    if not table.columns.market_rows:
        _require_no_sentinel(prices, side)
        return orders
    market_rows = _market_rows(table.columns, len(orders), side)
    prices[market_rows] = 0
    _require_no_sentinel(prices, side)
    prices[market_rows] = cc.MARKET
    return orders


def read_trades(table: pb.Trades, lifted: Lifted) -> Records:
    if in_columns(table):
        return _read_columns(table, cc.TRADE, "trade", lifted)
    return np.fromiter(_trade_rows(table.rows), cc.TRADE, len(table.rows))


def write_orders(orders: Records) -> Parts:
    """An Orders message, in columns."""
    columns = _write_columns(orders, _ORDER_COLUMNS)
    market_rows = (orders["price"] == cc.MARKET).nonzero()[0]
    if len(market_rows):
        columns.append(pb.OrderColumns(market_rows=market_rows.tolist()).SerializeToString())
    return _wire.nested(pb.Orders.COLUMNS_FIELD_NUMBER, columns)


def write_trades(trades: Records, *, columns: bool) -> Parts:
    """A Trades message."""
    if columns:
        return _wire.nested(pb.Trades.COLUMNS_FIELD_NUMBER, _write_columns(trades, _TRADE_COLUMNS))
    parts: Parts = []
    # As Python objects rows take ten times their size, so only a few exist at a time.
    for start in range(0, len(trades), _ROWS_AT_ONCE):
        table = pb.Trades()
        add = table.rows.add
        for bid_id, ask_id, price, quantity in trades[start : start + _ROWS_AT_ONCE].tolist():
            add(bid_id=bid_id, ask_id=ask_id, price=price, quantity=quantity)
        parts.append(table.SerializeToString())
    return parts


def _write_columns(records: Records, numbers: dict[str, int]) -> Parts:
    parts: Parts = []
    for name, number in numbers.items():
        parts += _wire.packed(number, records[name])
    return parts


def _read_columns(
    table: pb.Orders | pb.Trades, dtype: np.dtype[np.void], side: str, lifted: Lifted
) -> Records:
    if lifted and (rows := lifted.get(f"{side}s")) is not None:
        return np.frombuffer(rows, dtype)
    if table.rows:
        raise cc.InputError("there are both rows and columns: send one or the other", side)
    columns = table.columns
    names = dtype.names or ()
    count = len(getattr(columns, names[0]))
    for name in names[1:]:
        if (length := len(getattr(columns, name))) != count:
            cause = f"the columns differ in length: {name} has {length}, {names[0]} has {count}"
            raise cc.InputError(cause, side, min(length, count), name)
    if (rows := lift_short(columns, count)) is not None:
        return np.frombuffer(rows, dtype)
    records = np.empty(count, dtype)
    for name in names:
        records[name] = getattr(columns, name)
    return records


def _market_rows(columns: pb.OrderColumns, count: int, side: str) -> NDArray[np.uint32]:
    rows = np.sort(np.asarray(columns.market_rows, np.uint32))
    if rows[-1] >= count:
        cause = f"there is no such row to be a market order: the columns have length {count}"
        raise cc.InputError(cause, side, int(rows[-1]), "market_rows")
    repeated = rows[1:][rows[1:] == rows[:-1]]
    if len(repeated):
        raise cc.InputError("the row is listed twice", side, int(repeated[0]), "market_rows")
    return rows


def _require_no_sentinel(prices: NDArray[np.int64], side: str) -> None:
    # MARKET is the greatest int64, so argmax finds the first.
    if len(prices) and prices[row := prices.argmax()] == cc.MARKET:
        raise _sentinel(side, int(row))


def _sentinel(side: str, row: int) -> cc.InputError:
    """The engine would take this one price for a market order; it refuses the others itself."""
    cause = f"price {cc.MARKET} is out of range: prices lie within ±(2^62 - 1)"
    return cc.InputError(cause, side, row, "price")


def _order_rows(rows: Sequence[pb.Order], side: str) -> Iterator[tuple[int, int, int, int]]:
    for row, order in enumerate(rows):
        price = order.price
        if price == cc.MARKET:
            raise _sentinel(side, row)
        if not price and not order.HasField("price"):
            if not order.market:
                raise cc.InputError("an order needs a price, or market = true", side, row, "price")
            price = cc.MARKET
        yield order.id, order.time, price, order.quantity


def _trade_rows(rows: Sequence[pb.Trade]) -> Iterator[tuple[int, int, int, int]]:
    for row, trade in enumerate(rows):
        price = trade.price
        if not price and not trade.HasField("price"):
            raise cc.InputError("a trade needs a price, even if it is 0", "trade", row, "price")
        yield trade.bid_id, trade.ask_id, price, trade.quantity
