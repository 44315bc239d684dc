"""The paper in plain Python: slow, readable, and the standard to which the engine is held.

"Double Auctions: Formalization and Automated Checkers" (Garg, Raja, Sarswat and Singh,
arXiv:2410.18751). Headings give the paper's sections. Its recursions are loops here, and every
sort is stable, so each output row is fixed. It goes beyond the paper in market orders, repeated
times and the venue rules of the last part. Nothing here validates: see `admissible`.
"""

from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from callcross._errors import InputError
from callcross._numbers import INT64_MAX, MARKET, MAX_PRICE
from callcross._rules import Rules

# Section 2: orders, transactions and matchings


class Order(NamedTuple):
    id: int
    time: int
    price: int
    quantity: int


class Trade(NamedTuple):
    bid_id: int
    ask_id: int
    price: int
    quantity: int


Side = Literal["bid", "ask"]
Orders = Sequence[Order]
Trades = Sequence[Trade]


def limit(order: Order, side: Side) -> int:
    """A market order's limit lies beyond every price."""
    if order.price != MARKET:
        return order.price
    return MAX_PRICE + 1 if side == "bid" else -MAX_PRICE - 1


def rank(order: Order, side: Side) -> tuple[int, int]:
    """The lower the rank, the more competitive the order."""
    return (-limit(order, side) if side == "bid" else limit(order, side)), order.time


def ranked(orders: Orders, side: Side) -> list[Order]:
    """In decreasing order of competitiveness."""
    return sorted(orders, key=lambda order: rank(order, side))


def can_trade(order: Order, side: Side, price: int) -> bool:
    return price <= limit(order, side) if side == "bid" else price >= limit(order, side)


def volume(rows: Orders | Trades) -> int:
    return sum(row.quantity for row in rows)


def fills(trades: Trades, side: Side) -> Counter[int]:
    """Qty(M, id), for each id of one side."""
    total: Counter[int] = Counter()
    for trade in trades:
        total[trade.bid_id if side == "bid" else trade.ask_id] += trade.quantity
    return total


def admissible(bids: Orders, asks: Orders) -> bool:
    """Unlike the paper, this lets times repeat, and bounds prices and totals."""
    return all(
        len({order.id for order in side}) == len(side)
        and all(order.quantity > 0 for order in side)
        and all(order.price == MARKET or abs(order.price) <= MAX_PRICE for order in side)
        and volume(side) <= INT64_MAX
        for side in (bids, asks)
    )


def is_matching(trades: Trades, bids: Orders, asks: Orders) -> bool:
    bid_of, ask_of = {bid.id: bid for bid in bids}, {ask.id: ask for ask in asks}
    bought, sold = fills(trades, "bid"), fills(trades, "ask")
    valid = all(
        trade.bid_id in bid_of
        and trade.ask_id in ask_of
        and trade.quantity > 0
        and abs(trade.price) <= MAX_PRICE
        and can_trade(bid_of[trade.bid_id], "bid", trade.price)
        and can_trade(ask_of[trade.ask_id], "ask", trade.price)
        for trade in trades
    )
    return (
        valid
        and all(bought[bid.id] <= bid.quantity for bid in bids)
        and all(sold[ask.id] <= ask.quantity for ask in asks)
    )


def is_fair_on(trades: Trades, orders: Orders, side: Side) -> bool:
    """No order trades while a more competitive one is short."""
    filled = fills(trades, side)
    traded = [rank(order, side) for order in orders if filled[order.id] > 0]
    short = [rank(order, side) for order in orders if filled[order.id] < order.quantity]
    return not traded or not short or max(traded) <= min(short)


def is_fair(trades: Trades, bids: Orders, asks: Orders) -> bool:
    return is_fair_on(trades, bids, "bid") and is_fair_on(trades, asks, "ask")


def is_uniform(trades: Trades) -> bool:
    return len({trade.price for trade in trades}) <= 1


# Section 3: the demand-supply inequality


def demand(bids: Orders, price: int) -> int:
    return volume([bid for bid in bids if can_trade(bid, "bid", price)])


def supply(asks: Orders, price: int) -> int:
    return volume([ask for ask in asks if can_trade(ask, "ask", price)])


def volume_bound(bids: Orders, asks: Orders, price: int) -> int:
    """No matching has a greater volume, whatever the price."""
    return demand(bids, price) + supply(asks, price)


# Section 4: the Fair algorithm


def foa(trades: Trades, asks: Orders) -> list[Trade]:
    """Fair on asks: the cheapest trades go to the most competitive asks."""
    return _reassign(sorted(trades, key=lambda trade: trade.price), ranked(asks, "ask"), "ask")


def fob(trades: Trades, bids: Orders) -> list[Trade]:
    """Fair on bids: the dearest trades go to the most competitive bids."""
    return _reassign(sorted(trades, key=lambda trade: -trade.price), ranked(bids, "bid"), "bid")


def _reassign(trades: Trades, orders: Orders, side: Side) -> list[Trade]:
    """FOA_aux, and its mirror image."""
    trade_stack, order_stack, result = deque(trades), deque(orders), []
    while trade_stack and order_stack:
        trade, order = trade_stack.popleft(), order_stack.popleft()
        quantity = min(trade.quantity, order.quantity)
        ids = (order.id, trade.ask_id) if side == "bid" else (trade.bid_id, order.id)
        result.append(Trade(*ids, trade.price, quantity))
        if order.quantity > quantity:
            order_stack.appendleft(order._replace(quantity=order.quantity - quantity))
        if trade.quantity > quantity:
            trade_stack.appendleft(trade._replace(quantity=trade.quantity - quantity))
    return result


def fair(trades: Trades, bids: Orders, asks: Orders) -> list[Trade]:
    return foa(fob(trades, bids), asks)


# Section 5: the matching algorithms


def match(bids: Orders, asks: Orders, reference: int | None = None) -> list[Trade]:
    """The Match subroutine, on lists in the order given.

    A trade takes the ask's limit; failing that the bid's; failing that the reference price.
    """
    bid_stack, ask_stack, result = deque(bids), deque(asks), []
    while bid_stack and ask_stack:
        bid, ask = bid_stack.popleft(), ask_stack.popleft()
        if limit(bid, "bid") < limit(ask, "ask"):
            bid_stack.appendleft(bid)
            continue
        quantity = min(bid.quantity, ask.quantity)
        limits = [order.price for order in (ask, bid) if order.price != MARKET]
        result.append(Trade(bid.id, ask.id, limits[0] if limits else _need(reference), quantity))
        if bid.quantity > quantity:
            bid_stack.appendleft(bid._replace(quantity=bid.quantity - quantity))
        if ask.quantity > quantity:
            ask_stack.appendleft(ask._replace(quantity=ask.quantity - quantity))
    return result


def um(bids: Orders, asks: Orders, rules: Rules | None = None) -> list[Trade]:
    """A fair, optimal uniform matching. By default at the paper's price, the last ask's limit."""
    rules = rules or Rules()
    price = auction_price(bids, asks, rules.price_steps, rules.reference_price)
    if price is None:
        return []
    bids, asks = ranked(bids, "bid"), ranked(asks, "ask")
    if rules.market_orders == "last":
        bids, asks = _markets_last(bids, "bid", price), _markets_last(asks, "ask", price)
    return [trade._replace(price=price) for trade in match(bids, asks, price)]


def mm(bids: Orders, asks: Orders, reference: int | None = None) -> list[Trade]:
    """A fair, maximum matching."""
    return foa(match(ranked(bids, "bid"), ranked(asks, "ask")[::-1], reference), asks)


# Beyond the paper: the rules of venues


def auction(bids: Orders, asks: Orders, rules: Rules) -> list[Trade]:
    """The trades that `callcross.match` must return."""
    if rules.mode == "maximum":
        return mm(bids, asks, rules.reference_price)
    return um(bids, asks, rules)


def complies(trades: Trades, bids: Orders, asks: Orders, rules: Rules) -> bool:
    """The verdict that `callcross.check` must return."""
    if not is_matching(trades, bids, asks):
        return False
    if rules.mode == "maximum":
        return is_fair(trades, bids, asks) and volume(trades) == volume(mm(bids, asks, 0))
    if not is_uniform(trades) or volume(trades) != volume(um(bids, asks, Rules(reference_price=0))):
        return False
    if not trades:
        return True
    price = trades[0].price
    if rules.price_rule is not None and not _yields(bids, asks, rules, price):
        return False
    if rules.market_orders == "last":
        bids, asks = _markets_last(bids, "bid", price), _markets_last(asks, "ask", price)
        return _is_fair_last(trades, bids, "bid") and _is_fair_last(trades, asks, "ask")
    return is_fair(trades, bids, asks)


def _markets_last(orders: Orders, side: Side, price: int) -> list[Order]:
    """The orders that can trade at the price, with market orders moved to the back."""
    able = [order for order in orders if can_trade(order, side, price)]
    return sorted(able, key=lambda order: order.price == MARKET)


def _is_fair_last(trades: Trades, able: Orders, side: Side) -> bool:
    """Fairness, with each market order given a limit worse than any that can trade."""
    worst = -MAX_PRICE - 1 if side == "bid" else MAX_PRICE + 1
    demoted = [order._replace(price=worst) if order.price == MARKET else order for order in able]
    return is_fair_on(trades, demoted, side)


def price_range(bids: Orders, asks: Orders) -> tuple[int, int] | None:
    """The limits of the last matched ask and bid, or None if nothing trades."""
    trades = match(ranked(bids, "bid"), ranked(asks, "ask"), reference=0)
    if not trades:
        return None
    last_ask = next(ask for ask in asks if ask.id == trades[-1].ask_id)
    last_bid = next(bid for bid in bids if bid.id == trades[-1].bid_id)
    return limit(last_ask, "ask"), limit(last_bid, "bid")


def auction_price(
    bids: Orders, asks: Orders, steps: Sequence[str], reference: int | None = None
) -> int | None:
    """The price that a rule gives, or None if nothing trades."""
    ends = price_range(bids, asks)
    if ends is None:
        return None
    marks = {order.price for order in (*bids, *asks)} - {MARKET}
    if not marks:
        return _need(reference)
    ticks = steps[0] == "ticks"
    if ticks and reference is not None:
        marks.add(reference)
    prices = sorted(mark for mark in marks if ends[0] <= mark <= ends[1])
    if ticks:
        # Nothing changes between two marks, so the ticks at the ends of a gap stand for all of it.
        inner = [(low + 1, high - 1) for low, high in pairwise(prices)]
        prices = sorted(set(prices).union(*inner))
    for step in steps:
        if len(prices) > 1:
            prices = _keep(step, prices, bids, asks, reference)
    return prices[0]


def _keep(
    step: str, prices: list[int], bids: Orders, asks: Orders, reference: int | None
) -> list[int]:
    """The candidates that one step keeps. They come and go in rising order."""
    low, high = prices[0], prices[-1]
    match step:
        case "ticks":
            return prices
        case "clears":
            return [price for price in prices if _clears(bids, asks, price)] or prices
        case "surplus":
            sizes = {price: abs(surplus(bids, asks, price)) for price in prices}
            least = min(sizes.values())
            return [price for price in prices if sizes[price] == least]
        case "pressure":
            balanced = [price for price in prices if surplus(bids, asks, price) == 0]
            buying = [price for price in prices if surplus(bids, asks, price) > 0]
            selling = [price for price in prices if surplus(bids, asks, price) < 0]
            return balanced or buying[-1:] + selling[:1]
        case "lowest":
            return [low]
        case "highest":
            return [high]
        case "midpoint":
            return [(low + high) // 2]
        case "midpoint-up":
            return [(low + high + 1) // 2]
        case "nearest":
            return [min(reversed(prices), key=lambda price: abs(price - _need(reference)))]
        case "reference":
            return [min(max(_need(reference), low), high)]
    raise InputError(f"unknown step {step!r}", field="price_rule")


def surplus(bids: Orders, asks: Orders, price: int) -> int:
    return demand(bids, price) - supply(asks, price)


def _clears(bids: Orders, asks: Orders, price: int) -> bool:
    """Every limit order priced better than this would fill completely."""
    traded = min(demand(bids, price), supply(asks, price))
    better_bids = any(bid.price > price for bid in bids if bid.price != MARKET)
    better_asks = any(ask.price < price for ask in asks if ask.price != MARKET)
    return (not better_bids or demand(bids, price + 1) <= traded) and (
        not better_asks or supply(asks, price - 1) <= traded
    )


def _yields(bids: Orders, asks: Orders, rules: Rules, price: int) -> bool:
    """The rule gives this price: with its reference price or, if there is none, with some."""

    def given(reference: int) -> int | None:
        return auction_price(bids, asks, rules.price_steps, reference)

    if rules.reference_price is not None:
        return given(rules.reference_price) == price
    if given(price) == price:
        return True
    # A higher reference never gives a lower price, so the search can halve.
    references = range(-MAX_PRICE, MAX_PRICE + 1)
    first = bisect_left(references, price, hi=len(references) - 1, key=lambda r: given(r) or 0)
    return given(references[first]) == price


def _need(reference: int | None) -> int:
    if reference is None:
        raise InputError("this auction needs a reference price", field="reference_price")
    return reference
