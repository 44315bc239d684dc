"""What an audit returns. Ids are as the files wrote them, and figures are in the files' units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import Any

from callcross_audit._profile import Profile


class Status(StrEnum):
    """`ERROR` is no verdict: the auction's data could not be read, or leaves it open."""

    COMPLIANT = "compliant"
    VIOLATION = "violation"
    ERROR = "error"


@dataclass(frozen=True)
class Finding:
    """One breach of the rules.

    Attributes:
        kind: A value of `callcross.Kind`.
        side, order_id: The order concerned. Kinds about the whole auction name none.
        lost: The quantity that the order, or the auction, was left short.
        cleared_by: The market-order ranking under which this would be no breach.
    """

    kind: str
    side: str | None
    order_id: str | None
    message: str
    lost: Decimal | None
    cleared_by: str | None


@dataclass(frozen=True)
class Difference:
    """An order whose fill is not the fair one.

    The limit of a market order is None. `lost` is negative for an order that got too much.
    """

    side: str
    order_id: str
    limit: Decimal | None
    quantity: Decimal
    expected: Decimal
    actual: Decimal
    lost: Decimal


@dataclass(frozen=True)
class Input:
    """A file that was read. Its SHA-256 is taken only for a report."""

    content: str
    path: str
    sha256: str | None
    sheet: str | None
    headings: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Auction:
    """The result for one auction. With `Status.ERROR` it has a name and an `error` alone.

    Attributes:
        price: None if nothing traded, or if the trades have several prices.
        tick_inferred: Whether `tick` is the finest decimal place, for want of a given one.
        findings, differences: Capped lists; the counts are of all there are.
        problems: Faults in the data that break no rule, such as a cancel of an unknown order.
        notes: What was assumed for this auction.
        trades: From `match` and `fair`, an Arrow table of text, with the columns of a trades file.
    """

    name: str
    status: Status
    error: str | None = None
    price: Decimal | None = None
    volume: Decimal | None = None
    tick: Decimal | None = None
    tick_inferred: bool = False
    reference_price: Decimal | None = None
    order_count: int = 0
    trade_count: int = 0
    findings: Sequence[Finding] = ()
    finding_count: int = 0
    differences: Sequence[Difference] = ()
    difference_count: int = 0
    problems: Sequence[str] = ()
    notes: Sequence[str] = ()
    trades: Any = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class Audit:
    """The results of `check`, `match` or `fair`. `notes` say what was assumed of the files."""

    auctions: Sequence[Auction]
    profile: Profile
    inputs: Sequence[Input]
    notes: Sequence[str]

    @property
    def status(self) -> Status:
        """The worst of the auctions', an error being worse than a violation."""
        statuses = {auction.status for auction in self.auctions}
        return next((each for each in reversed(Status) if each in statuses), Status.COMPLIANT)

    def count(self, status: Status) -> int:
        return sum(auction.status == status for auction in self.auctions)


@dataclass(frozen=True)
class CounterExample:
    name: str
    finding: Finding


@dataclass(frozen=True, kw_only=True)
class Fit:
    """How well one set of rules explains the auctions.

    Attributes:
        fits: The auctions that comply with these rules.
        fits_traded: Those of them in which something traded.
        fits_assumed: Those that comply only for some reference price that was not given.
    """

    mode: str
    market_orders: str
    price_rule: str | None
    fits: int
    fits_traded: int
    fits_assumed: int
    counter_example: CounterExample | None


@dataclass(frozen=True, kw_only=True)
class Inference:
    """The results of `infer`: `rules` has the best first. `errors` are not counted in any."""

    rules: Sequence[Fit]
    auction_count: int
    traded_count: int
    errors: Sequence[Auction]
    notes: Sequence[str]
