"""The auction itself, on arrays or on a live book: clear, rank, pair, fill."""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ._batch cimport Batch, batch_of
from ._depth cimport Share, share_out
from ._maximum cimport match_maximum, maximum_volume
from ._memory cimport adopt, new_array, release, take
from ._pair cimport AT_ONE_PRICE, FOA, pair
from ._price cimport Span, choose_price, find_range, plan_of, surplus_at
from ._records cimport ASK, BID, MARKET_KEY, NO_KEY, Queue, Ranked, Trade, is_price

import numpy as np

from callcross._errors import InputError
from callcross.kernels import _records

cnp.import_array()

cdef cnp.dtype INT64 = np.dtype(np.int64), TRADE = _records.TRADE


cdef struct Outcome:
    int64_t volume
    bint priced  # uniform mode, and something trades: the next three hold
    int64_t price
    Span span
    int64_t surplus
    Trade* trades
    Py_ssize_t trade_count


cdef enum:
    # Up to this many orders the work takes microseconds, and handing the GIL to another thread
    # and waiting to get it back would cost more than it saves.
    BRIEF = 512


def match(bids, asks, rules):
    cdef Plan plan = plan_of(rules)
    return trade(batch_of(bids, BID), batch_of(asks, ASK), &plan)


def clearing(bids, asks, rules):
    cdef Plan plan = plan_of(rules)
    cdef Batch bid_side = batch_of(bids, BID), ask_side = batch_of(asks, ASK)
    cdef Outcome outcome
    if bid_side.count + ask_side.count <= BRIEF:
        return clear_now(bid_side, ask_side, &plan)
    with nogil:
        clear(bid_side, ask_side, &plan, False, &outcome)
    return described(Clearing.__new__(Clearing), &outcome)


cdef Clearing clear_now(Depth bids, Depth asks, const Plan* plan):
    """Keeps the GIL."""
    cdef Outcome outcome
    clear(bids, asks, plan, False, &outcome)
    return described(Clearing.__new__(Clearing), &outcome)


cdef MatchResult trade(Depth bids, Depth asks, const Plan* plan):
    """Allocates all of the result before it writes the fills, at which a live book changes."""
    cdef MatchResult result = MatchResult.__new__(MatchResult)
    cdef Outcome outcome
    cdef bint brief = bids.count + asks.count <= BRIEF
    if brief:
        make_trades(bids, asks, plan, &outcome)
    else:
        with nogil:
            make_trades(bids, asks, plan, &outcome)
    result.trades = adopt(outcome.trades, TRADE, outcome.trade_count)
    result.bid_fills = new_array(INT64, bids.count)
    result.ask_fills = new_array(INT64, asks.count)
    described(result, &outcome)
    cdef int64_t* bid_fills = <int64_t*>cnp.PyArray_DATA(<cnp.ndarray>result.bid_fills)
    cdef int64_t* ask_fills = <int64_t*>cnp.PyArray_DATA(<cnp.ndarray>result.ask_fills)
    if brief:
        fill(bids, asks, plan, &outcome, bid_fills, ask_fills)
    else:
        with nogil:
            fill(bids, asks, plan, &outcome, bid_fills, ask_fills)
    return result


cdef int make_trades(Depth bids, Depth asks, const Plan* plan, Outcome* outcome) except -1 nogil:
    """The caller gets `outcome.trades` to release, unless this fails."""
    if plan.maximum:
        return trade_maximum(bids, asks, plan, outcome)
    return trade_uniform(bids, asks, plan, outcome)


cdef int fill(
    Depth bids, Depth asks, const Plan* plan, const Outcome* outcome, int64_t* bid_fills,
    int64_t* ask_fills,
) except -1 nogil:
    cdef Share bought, sold
    share_out(bids, outcome.volume, outcome.price, plan.markets_last, &bought)
    share_out(asks, outcome.volume, outcome.price, plan.markets_last, &sold)
    asks.write_fills(sold, ask_fills)
    return bids.write_fills(bought, bid_fills)


cdef int clear(
    Depth bids, Depth asks, const Plan* plan, bint will_trade, Outcome* outcome
) except -1 nogil:
    bids.prepare()
    asks.prepare()
    outcome.volume = maximum_volume(bids, asks) if plan.maximum else bids.cross(asks, will_trade)
    outcome.priced = outcome.volume > 0 and not plan.maximum
    outcome.price = 0
    if not outcome.priced:
        return 0
    find_range(bids, asks, outcome.volume, &outcome.span)
    outcome.price = choose_price(bids, asks, outcome.volume, outcome.span, plan)
    if outcome.price == NO_KEY:
        with gil:
            raise no_reference(bids, asks)
    outcome.surplus = surplus_at(bids, asks, outcome.price)
    return 0


cdef object no_reference(Depth bids, Depth asks):
    cause = (
        "the book has only market orders, and needs a reference price to trade at"
        if bids.market == bids.total and asks.market == asks.total
        else "the price rule leaves several prices, and needs a reference price to choose with"
    )
    return InputError(cause, field="reference_price")


cdef int trade_uniform(Depth bids, Depth asks, const Plan* plan, Outcome* outcome) except -1 nogil:
    """The paper's UM."""
    cdef Queue buyers, sellers
    cdef Ranked* buyers_copy = NULL
    cdef Ranked* sellers_copy = NULL
    clear(bids, asks, plan, True, outcome)
    try:
        line_up(bids, plan, outcome, &buyers, &buyers_copy)
        line_up(asks, plan, outcome, &sellers, &sellers_copy)
        outcome.trades = <Trade*>take((buyers.count + sellers.count) * sizeof(Trade))
        outcome.trade_count = pair(buyers, sellers, AT_ONE_PRICE, outcome.price, outcome.trades)
    finally:
        release(buyers_copy)
        release(sellers_copy)
    return 0


cdef int line_up(
    Depth depth, const Plan* plan, const Outcome* outcome, Queue* queue, Ranked** copy
) except -1 nogil:
    """The orders that trade, in the order in which they fill."""
    if not (plan.markets_last and outcome.priced and depth.market > 0):
        return depth.queue(outcome.volume, queue)
    cdef Share share
    share_out(depth, outcome.volume, outcome.price, True, &share)
    depth.queue(depth.market + share.limit, queue)
    cdef Py_ssize_t markets = 0
    while markets < queue.count and queue.orders[markets].key == MARKET_KEY:
        markets += 1
    cdef Py_ssize_t limits = queue.count - markets
    copy[0] = <Ranked*>take(queue.count * sizeof(Ranked))
    memcpy(copy[0], queue.orders + markets, limits * sizeof(Ranked))
    memcpy(copy[0] + limits, queue.orders, markets * sizeof(Ranked))
    queue.orders = copy[0]
    return 0


cdef int trade_maximum(Depth bids, Depth asks, const Plan* plan, Outcome* outcome) except -1 nogil:
    """The paper's MM: Match, then FOA."""
    cdef Queue sales = Queue(NULL, 0), sellers
    bids.prepare()
    asks.prepare()
    try:
        outcome.volume = match_maximum(bids, asks, plan.reference, &sales)
        outcome.priced, outcome.price = False, 0
        asks.queue(outcome.volume, &sellers)
        outcome.trades = <Trade*>take((sales.count + sellers.count) * sizeof(Trade))
        outcome.trade_count = pair(sales, sellers, FOA, 0, outcome.trades)
    finally:
        release(sales.orders)
    return 0


cdef Clearing described(Clearing result, const Outcome* outcome):
    result.volume = outcome.volume
    if outcome.priced:
        result.price = outcome.price
        result.price_range = (end_of(outcome.span.low), end_of(outcome.span.high))
        result.surplus = outcome.surplus
    return result


cdef inline object end_of(int64_t price):
    return price if is_price(price) else None
