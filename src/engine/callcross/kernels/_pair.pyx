"""Walks two queues together: the loop of the paper's Match, FOB and FOA."""


cdef Py_ssize_t pair(
    Queue bids, Queue asks, Pricing pricing, int64_t price, Trade* trades
) noexcept nogil:
    """Trades until a queue runs out, and returns how many trades: fewer than the two hold orders.

    Which order runs out first cannot be predicted, so the loop steps by arithmetic.
    """
    cdef Py_ssize_t bid = 0, ask = 0, count = 0
    cdef int64_t bid_start = 0, ask_start = 0, bid_end, ask_end, done = 0, end
    cdef int64_t bid_filled, ask_filled
    while bid < bids.count and ask < asks.count:
        bid_end = bid_start + bids.orders[bid].quantity
        ask_end = ask_start + asks.orders[ask].quantity
        end = min(bid_end, ask_end)
        if pricing != AT_ONE_PRICE:
            price = bids.orders[bid].key if pricing == FOA else -asks.orders[ask].key
        trades[count] = Trade(bids.orders[bid].id, asks.orders[ask].id, price, end - done)
        count += 1
        done = end
        bid_filled, ask_filled = bid_end <= ask_end, ask_end <= bid_end
        bid_start += bids.orders[bid].quantity & -bid_filled
        ask_start += asks.orders[ask].quantity & -ask_filled
        bid += bid_filled
        ask += ask_filled
    return count
