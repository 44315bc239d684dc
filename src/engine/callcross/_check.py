"""`check` and `fair`. The kernel tests the definitions; this names the faults behind a failure.

A finding that only follows from another is left out: see `_priority`, `_shortfall`, `_price`.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from callcross._arrays import Records, Table, as_orders, as_trades
from callcross._errors import InputError
from callcross._numbers import MARKET, whole
from callcross._report import Difference, Finding, Kind, Report
from callcross._rules import Rules
from callcross._validity import (
    Ledger,
    Lot,
    Rows,
    breaching,
    exact_sum,
    invalid,
    ledgers,
    priced,
)
from callcross.kernels import _fair
from callcross.kernels._audit import Audit

_DEFAULT_RULES = Rules()
_RIVAL_PRICES = 8


def check(
    bids: Table,
    asks: Table,
    trades: Table,
    rules: Rules | None = None,
    *,
    max_findings: int | None = 100,
    max_differences: int | None = 10_000,
) -> Report:
    """Audits an exchange's trades against its order book.

    Lists up to `max_findings` of each kind and `max_differences`; None lists all. The report has
    the totals either way.

    Raises:
        InputError: An order is bad. Bad trades are findings.
    """
    if not isinstance(rules, Rules | None):
        raise TypeError(f"rules must be a callcross.Rules, not {type(rules).__name__}")
    max_findings = _cap(max_findings, "max_findings")
    max_differences = _cap(max_differences, "max_differences")
    case = _Case(
        as_orders(bids, "bid"), as_orders(asks, "ask"), as_trades(trades), rules or _DEFAULT_RULES
    )
    findings: list[Finding] = []
    counts: Counter[Kind] = Counter()
    for lot in case.lots():
        room = None if max_findings is None else max(0, max_findings - counts[lot.kind])
        findings += islice(lot.findings, room)
        counts[lot.kind] += lot.size
    # By the uniqueness theorems, compliant trades have the fair fills.
    difference_count, differences = case.differences() if counts else (0, iter(()))
    audit = case.audit
    return Report(
        findings=tuple(findings),
        finding_counts=dict(counts),
        differences=tuple(islice(differences, max_differences)),
        difference_count=difference_count,
        price=audit.lowest if case.uniform and audit.lowest == audit.highest else None,
        volume=audit.volume,
        expected_volume=case.best,
    )


def fair(bids: Table, asks: Table, trades: Table) -> Records:
    """The paper's Fair: trades of the same prices and volume, given to the best orders.

    Raises:
        InputError: An order is bad, or the trades are not a matching of these orders.
    """
    bids, asks, trades = as_orders(bids, "bid"), as_orders(asks, "ask"), as_trades(trades)
    audit = Audit(bids, asks, trades)
    for lot in invalid(audit, ledgers(audit, bids, asks, trades), trades):
        first = next(iter(lot.findings))
        field = {Kind.UNKNOWN_ORDER: f"{first.side}_id", Kind.LIMIT_BREACH: "price"}
        cause = f"the trades are not a matching. {first.message}"
        raise InputError(cause, "trade", first.trade_row, field.get(lot.kind, "quantity"))
    return _fair.fair(audit)


def _cap(value: int | None, name: str) -> int | None:
    if value is not None and (value := whole(value, name)) < 0:
        raise InputError(f"{name} {value} is negative", field=name)
    return value


class _Case:
    """One auction under audit."""

    def __init__(self, bids: Records, asks: Records, trades: Records, rules: Rules) -> None:
        self.trades = trades
        self.rules = rules
        self.audit = Audit(bids, asks, trades)
        self.sides = ledgers(self.audit, bids, asks, trades)
        self.uniform = rules.mode == "uniform"
        self.last = rules.market_orders == "last"
        self.best = self.audit.best_volume(not self.uniform)
        self.has_price = self.audit.lowest <= self.audit.highest

    def lots(self) -> Iterator[Lot]:
        yield from invalid(self.audit, self.sides, self.trades)
        if self.uniform and self.audit.lowest < self.audit.highest:
            yield self._stray_prices()
        if self.audit.volume < self.best:
            yield from self._shortfall()
        for ledger in self.sides:
            # With markets last, a price outside the range upsets the ranks: blame the price.
            if not any(ledger.tally.is_fair(self.last, p) for p in {self.price, self.valid_price}):
                yield from self._priority(ledger)
        if self.rules.price_rule is not None and self.has_price and self.best > 0:
            yield from self._price()

    @cached_property
    def price(self) -> int:
        """The auction's price: of several, the commonest allowed; with no trades, a valid one."""
        if not self.uniform or (not self.has_price and self.best == 0):
            return 0
        if not self.has_price:
            return self.audit.rule_prices(self.rules, self.best)[0]
        if self.audit.lowest == self.audit.highest:
            return self.audit.lowest
        prices, first, counts = np.unique(
            self.trades["price"][priced(self.trades)], return_index=True, return_counts=True
        )
        rivals: list[int] = prices[np.lexsort((first, -counts))[:_RIVAL_PRICES]].tolist()
        return next(filter(self._allows, rivals), rivals[0])

    @cached_property
    def valid_price(self) -> int:
        """The price nearest to the auction's at which the best volume can trade."""
        if not self.uniform or self.best == 0:
            return self.price
        return self.audit.nearest_valid(self.best, self.price)

    def _allows(self, price: int) -> bool:
        if self.best == 0:
            return False
        if self.rules.price_rule is None:
            return self.audit.nearest_valid(self.best, price) == price
        return self.audit.rule_yields(self.rules, self.best, price)

    def _stray_prices(self) -> Lot:
        rows = np.flatnonzero(priced(self.trades) & (self.trades["price"] != self.price))
        finding = Finding(
            kind=Kind.NON_UNIFORM_PRICE,
            price=int(self.trades["price"][rows[0]]),
            expected_price=self.price,
            trade_row=int(rows[0]),
            trade_count=len(rows),
        )
        return Lot(finding.kind, 1, [finding])

    def _shortfall(self) -> Iterator[Lot]:
        """Left out if it could all be in the trades whose quantity is bad."""
        known = (self.audit.bids.rows >= 0) & (self.audit.asks.rows >= 0)
        bad = np.flatnonzero((self.trades["quantity"] <= 0) & known)
        rooms = [
            (side.orders["quantity"] - side.tally.fills)[side.tally.rows[bad]].clip(0)
            for side in self.sides
        ]
        if self.audit.volume + exact_sum(np.minimum(rooms[0], rooms[1])) < self.best:
            kind = Kind.VOLUME_SHORTFALL
            yield Lot(kind, 1, [Finding(kind=kind, expected=self.best, actual=self.audit.volume)])

    def _priority(self, ledger: Ledger) -> Iterator[Lot]:
        """Left out unless some order got more than its due.

        Otherwise the quantity did not go to a lower rank: it went missing, to an unknown order or
        past an order's quantity, and that is the finding.
        """
        got = np.minimum(ledger.tally.fills, ledger.orders["quantity"])
        due = ledger.tally.fair_fills(max(self.best, int(got.sum())), self.last, self.price)
        gainers, losers = np.flatnonzero(got > due), np.flatnonzero(got < due)
        if not len(gainers):
            return
        gainer = self._by_rank(ledger, gainers)[-1]
        other = ledger.about(gainer)
        findings = (
            Finding(
                kind=Kind.PRIORITY_BREACH,
                expected=int(due[row]),
                actual=int(got[row]),
                other_order_id=other["order_id"],
                other_limit=other["limit"],
                other_fill=ledger.fill(gainer),
                cleared_by=self._cleared_by,
                **ledger.about(row),
            )
            for row in self._by_rank(ledger, losers)
        )
        yield Lot(Kind.PRIORITY_BREACH, len(losers), findings)

    def _by_rank(self, ledger: Ledger, rows: Rows) -> Rows:
        orders = ledger.orders[rows]
        key = orders["price"] * (-1 if ledger.side == "bid" else 1)
        demoted = (orders["price"] == MARKET) == self.last
        return rows[np.lexsort((orders["time"], key, demoted))]

    @cached_property
    def _cleared_by(self) -> str | None:
        if self.uniform and all(s.tally.is_fair(not self.last, self.price) for s in self.sides):
            return "first" if self.last else "last"
        return None

    def _price(self) -> Iterator[Lot]:
        """Left out if the price is outside the range and so has broken a limit."""
        if self._allows(self.price):
            return
        if self.valid_price != self.price and any(
            self.price in self.trades["price"][breaching(side, self.trades)] for side in self.sides
        ):
            return
        lowest, highest = self.audit.rule_prices(self.rules, self.best)
        finding = Finding(
            kind=Kind.WRONG_PRICE,
            price=self.price,
            expected_price=lowest,
            expected_price_high=highest if highest > lowest else None,
        )
        yield Lot(finding.kind, 1, [finding])

    def differences(self) -> tuple[int, Iterator[Difference]]:
        """How many orders' fills differ from the fair ones of the best volume, and which."""
        count, parts = 0, []
        for ledger in self.sides:
            due = ledger.tally.fair_fills(self.best, self.last, self.valid_price)
            rows = np.flatnonzero(ledger.differs_from(due))
            count += len(rows)
            parts.append(_listed(ledger, rows, due))
        return count, chain(*parts)


def _listed(ledger: Ledger, rows: Rows, due: NDArray[np.int64]) -> Iterator[Difference]:
    ids = ledger.orders["id"]
    return (Difference(ledger.side, int(ids[r]), int(due[r]), ledger.fill(r)) for r in rows)
