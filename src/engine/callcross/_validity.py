"""The findings that make trades no matching at all. The kernel says which kinds there are."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from callcross._arrays import Records
from callcross._numbers import INT64_MAX, MARKET, MAX_PRICE
from callcross._report import Finding, Kind
from callcross.kernels._audit import Audit
from callcross.kernels._tally import Tally

Rows = NDArray[np.intp]

_MORE_ORDERS = 100


class Lot(NamedTuple):
    """Findings of one kind. They are made only as they are listed."""

    kind: Kind
    size: int
    findings: Iterable[Finding]


@dataclass
class Ledger:
    """One side's orders, and what the trades gave them."""

    side: str
    orders: Records
    tally: Tally
    trades: Records

    def fill(self, row: int) -> int:
        """What an order traded. The kernel's fills stop at int64's end, and this does not."""
        return self.vast_fills.get(row) or int(self.tally.fills[row])

    @cached_property
    def vast_fills(self) -> dict[int, int]:
        """By row, the fills that pass int64."""
        fills: Counter[int] = Counter()
        if self.tally.overfilled:
            rows, quantities = self.tally.rows, self.trades["quantity"]
            chosen = (rows >= 0) & (quantities > 0) & (self.tally.fills[rows] == INT64_MAX)
            for row, quantity in zip(
                rows[chosen].tolist(), quantities[chosen].tolist(), strict=True
            ):
                fills[row] += quantity
        return {row: fill for row, fill in fills.items() if fill > INT64_MAX}

    def differs_from(self, fills: NDArray[np.int64]) -> NDArray[np.bool_]:
        differs: NDArray[np.bool_] = self.tally.fills != fills
        differs[list(self.vast_fills)] = True
        return differs

    def about(self, row: int) -> dict[str, Any]:
        """The fields of a finding that describe this order."""
        order_id, _, limit, quantity = self.orders[row].item()
        return {"side": self.side, "order_id": order_id, "limit": limit, "quantity": quantity}


def ledgers(audit: Audit, bids: Records, asks: Records, trades: Records) -> tuple[Ledger, Ledger]:
    return Ledger("bid", bids, audit.bids, trades), Ledger("ask", asks, audit.asks, trades)


def invalid(audit: Audit, sides: Iterable[Ledger], trades: Records) -> Iterator[Lot]:
    yield from (_unknown_orders(side, trades) for side in sides if side.tally.unknown)
    if audit.bad_quantity:
        yield _bad_quantities(trades)
    yield from (_overfills(side, trades) for side in sides if side.tally.overfilled)
    if audit.bad_price:
        yield _impossible_prices(trades)
    yield from (_limit_breaches(side, trades) for side in sides if side.tally.breached)


def priced(trades: Records) -> NDArray[np.bool_]:
    """The trades whose price counts: it is in range, and something changed hands at it."""
    price = trades["price"]
    return (trades["quantity"] > 0) & (price >= -MAX_PRICE) & (price <= MAX_PRICE)


def exact_sum(quantities: NDArray[np.int64]) -> int:
    return (int((quantities >> 32).sum()) << 32) + int((quantities & 0xFFFFFFFF).sum())


def _groups(rows: Rows, labels: NDArray[Any]) -> tuple[int, Iterator[Rows]]:
    """Splits rows by label. Groups come in the order of their first rows."""
    order = np.argsort(labels, kind="stable")
    rows, labels = rows[order], labels[order]
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    ends = np.r_[starts[1:], len(rows)]
    return len(starts), (rows[starts[i] : ends[i]] for i in np.argsort(rows[starts]))


def _trades_at(rows: Rows) -> dict[str, Any]:
    return {"trade_row": int(rows[0]), "trade_count": len(rows)}


def _unknown_orders(ledger: Ledger, trades: Records) -> Lot:
    ids = trades[f"{ledger.side}_id"]
    rows = np.flatnonzero(ledger.tally.rows < 0)
    count, groups = _groups(rows, ids[rows])
    findings = (
        Finding(
            kind=Kind.UNKNOWN_ORDER,
            side=ledger.side,
            order_id=int(ids[group[0]]),
            actual=exact_sum(trades["quantity"][group].clip(0)),
            **_trades_at(group),
        )
        for group in groups
    )
    return Lot(Kind.UNKNOWN_ORDER, count, findings)


def _bad_quantities(trades: Records) -> Lot:
    rows = np.flatnonzero(trades["quantity"] <= 0)
    findings = (
        Finding(kind=Kind.BAD_QUANTITY, actual=int(trades["quantity"][row[0]]), **_trades_at(row))
        for row in rows[:, None]
    )
    return Lot(Kind.BAD_QUANTITY, len(rows), findings)


def _overfills(ledger: Ledger, trades: Records) -> Lot:
    over = ledger.differs_from(np.minimum(ledger.tally.fills, ledger.orders["quantity"]))
    rows = np.flatnonzero((ledger.tally.rows >= 0) & over[ledger.tally.rows])
    rows = rows[trades["quantity"][rows] > 0]
    count, groups = _groups(rows, ledger.tally.rows[rows])

    def finding(group: Rows) -> Finding:
        row = ledger.tally.rows[group[0]]
        order = ledger.about(row)
        return Finding(
            kind=Kind.OVERFILL,
            expected=order["quantity"],
            actual=ledger.fill(row),
            **order,
            **_trades_at(group),
        )

    return Lot(Kind.OVERFILL, count, map(finding, groups))


def _impossible_prices(trades: Records) -> Lot:
    rows = np.flatnonzero((trades["quantity"] > 0) & ~priced(trades))
    count, groups = _groups(rows, trades["price"][rows])
    findings = (
        Finding(kind=Kind.LIMIT_BREACH, price=int(trades["price"][group[0]]), **_trades_at(group))
        for group in groups
    )
    return Lot(Kind.LIMIT_BREACH, count, findings)


def breaching(ledger: Ledger, trades: Records) -> Rows:
    """The trades priced past the limit of their order on this side."""
    rows = np.flatnonzero(priced(trades) & (ledger.tally.rows >= 0))
    limit, price = ledger.orders["price"][ledger.tally.rows[rows]], trades["price"][rows]
    past = price > limit if ledger.side == "bid" else price < limit
    return rows.compress(past & (limit != MARKET))


def _limit_breaches(ledger: Ledger, trades: Records) -> Lot:
    """One bad price is one fault, however many limits it breaks."""
    rows = breaching(ledger, trades)
    count, groups = _groups(rows, trades["price"][rows])

    def finding(group: Rows) -> Finding:
        orders = ledger.tally.rows[group]
        orders = orders[np.sort(np.unique(orders, return_index=True)[1])]
        return Finding(
            kind=Kind.LIMIT_BREACH,
            price=int(trades["price"][group[0]]),
            more_order_ids=tuple(ledger.orders["id"][orders[1 : 1 + _MORE_ORDERS]].tolist()),
            **ledger.about(orders[0]),
            **_trades_at(group),
        )

    return Lot(Kind.LIMIT_BREACH, count, map(finding, groups))
