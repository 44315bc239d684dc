"""Results as JSON. Ids, prices and quantities are strings, so that no reader rounds them."""

import json
from decimal import Decimal
from typing import Any

from callcross_audit._output.wording import figure
from callcross_audit._results import Auction, Audit, Difference, Finding, Fit, Inference
from callcross_audit._vocabulary import TRADE_ROLES


def to_json(result: Audit | Inference) -> str:
    """What the command prints with `--format json`."""
    document: dict[str, Any]
    if isinstance(result, Inference):
        document = {
            "auction_count": result.auction_count,
            "traded_count": result.traded_count,
            "rules": [_fit(fit) for fit in result.rules],
            "errors": [{"name": each.name, "error": each.error} for each in result.errors],
        }
    else:
        profile = result.profile
        document = {
            "status": result.status,
            "rules": {
                "mode": profile.mode,
                "price_rule": profile.price_rule,
                "market_orders": profile.market_orders,
                "at": profile.at,
            },
            "auctions": [_auction(auction) for auction in result.auctions],
        }
    return json.dumps({**document, "notes": result.notes}, indent=2) + "\n"


def _auction(auction: Auction) -> dict[str, Any]:
    fields = {
        "name": auction.name,
        "status": auction.status,
        "error": auction.error,
        "price": figure(auction.price),
        "volume": figure(auction.volume),
        "tick": figure(auction.tick),
        "tick_inferred": auction.tick_inferred,
        "reference_price": figure(auction.reference_price),
        "order_count": auction.order_count,
        "trade_count": auction.trade_count,
        "findings": [_record(finding) for finding in auction.findings],
        "finding_count": auction.finding_count,
        "differences": [_record(difference) for difference in auction.differences],
        "difference_count": auction.difference_count,
        "problems": auction.problems,
        "notes": auction.notes,
    }
    if auction.trades is not None:
        fields["trades"] = auction.trades.select(TRADE_ROLES[:4]).to_pylist()
    return fields


def _fit(fit: Fit) -> dict[str, Any]:
    example = fit.counter_example
    return {
        **vars(fit),
        "counter_example": example and {"name": example.name, **_record(example.finding)},
    }


def _record(record: Finding | Difference) -> dict[str, Any]:
    return {
        name: figure(value) if isinstance(value, Decimal) else value
        for name, value in vars(record).items()
    }
