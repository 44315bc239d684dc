"""Walks two queues together: the loop of the paper's Match, FOB and FOA."""

from ._machine cimport prefetch_past
from ._records cimport Ranked


cdef Py_ssize_t pair(
    Queue bids, Queue asks, Pricing pricing, int64_t price, Trade* trades
) noexcept nogil:
    """Trades until a queue runs out, and returns how many trades: fewer than the two hold orders.

    Which order runs out first cannot be predicted, so the loop steps by arithmetic.
    """
    if bids.count == 0 or asks.count == 0:
        return 0
    cdef const Ranked* bid = bids.orders
    cdef const Ranked* ask = asks.orders
    cdef const Ranked* last_bid = bid + bids.count - 1
    cdef const Ranked* last_ask = ask + asks.count - 1
    cdef Trade* trade = trades
    cdef int64_t bid_end = bid.quantity, ask_end = ask.quantity, done = 0, end
    cdef int64_t next_bid, next_ask, bid_filled, ask_filled
    while bid <= last_bid and ask <= last_ask:
        prefetch_past(bid)
        prefetch_past(ask)
        # Read before it is known which is needed, so that the next step does not wait for it.
        next_bid = bid[1].quantity if bid < last_bid else 0
        next_ask = ask[1].quantity if ask < last_ask else 0
        end = min(bid_end, ask_end)
        if pricing != AT_ONE_PRICE:
            price = bid.key if pricing == FOA else -ask.key
        trade[0] = Trade(bid.id, ask.id, price, end - done)
        trade += 1
        done = end
        bid_filled, ask_filled = bid_end <= ask_end, ask_end <= bid_end
        bid_end += next_bid & -bid_filled
        ask_end += next_ask & -ask_filled
        bid += bid_filled
        ask += ask_filled
    return trade - trades
