"""`Rules`, to and from its message."""

from functools import lru_cache

import callcross as cc
from callcross_server._enums import MARKET_ORDERS, MODE, Choice
from callcross_server._limits import MAX_PRICE_RULE_LENGTH
from callcross_server.v1 import auction_pb2 as pb


def read_rules(message: pb.Rules) -> cc.Rules:
    price_rule = message.price_rule
    if len(price_rule) > MAX_PRICE_RULE_LENGTH:
        cause = f"a price rule has at most {MAX_PRICE_RULE_LENGTH} characters"
        raise cc.InputError(cause, field="price_rule")
    reference_price = message.reference_price if message.HasField("reference_price") else None
    return _rules(message.mode, price_rule, reference_price, message.market_orders)


def write_rules(rules: cc.Rules | None) -> pb.Rules | None:
    if rules is None:
        return None
    if not isinstance(rules, cc.Rules):
        raise TypeError(f"rules must be a callcross.Rules, not {type(rules).__name__}")
    return pb.Rules(
        mode=MODE.numbers[rules.mode],
        price_rule=rules.price_rule,
        reference_price=rules.reference_price,
        market_orders=MARKET_ORDERS.numbers[rules.market_orders],
    )


@lru_cache(maxsize=256)
def _rules(mode: int, price_rule: str, reference_price: int | None, market_orders: int) -> cc.Rules:
    """Cached, because validating the rules takes as long as matching a small book."""
    return cc.Rules(
        mode=_word(MODE, mode, "mode") or cc.Rules.mode,
        price_rule=price_rule or None,
        reference_price=reference_price,
        market_orders=_word(MARKET_ORDERS, market_orders, "market_orders")
        or cc.Rules.market_orders,
    )


def _word(choice: Choice, number: int, field: str) -> str | None:
    if number not in choice.words:
        raise cc.InputError(f"unknown value {number}: use {choice.names}", field=field)
    return choice.words[number]
