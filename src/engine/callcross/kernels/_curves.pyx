"""Demand and supply: the curves, and the paper's bound on volume."""

from libc.stdint cimport int64_t

from ._batch cimport Batch, batch_of
from ._records cimport ASK, BID, MARKET_KEY, NO_KEY, Queue

import numpy as np


cdef struct Point:
    int64_t price
    int64_t demand
    int64_t supply


cdef object POINT = np.dtype([("price", np.int64), ("demand", np.int64), ("supply", np.int64)])


def volume_bound(bids, asks, int64_t price):
    cdef Batch bid_side = batch_of(bids, BID), ask_side = batch_of(asks, ASK)
    cdef int64_t demand, supply
    with nogil:
        bid_side.prepare()
        ask_side.prepare()
        demand, supply = bid_side.through(-price), ask_side.through(price)
    return <object>demand + <object>supply  # the sum may pass int64


def curves(bids, asks):
    cdef Batch bid_side = batch_of(bids, BID), ask_side = batch_of(asks, ASK)
    cdef Queue buyers, sellers
    cdef Py_ssize_t count
    points = np.empty(bid_side.count + ask_side.count, POINT)
    cdef Point[::1] view = points
    with nogil:
        bid_side.prepare()
        ask_side.prepare()
        bid_side.queue(bid_side.total, &buyers)
        ask_side.queue(ask_side.total, &sellers)
        count = merge(buyers, sellers, bid_side.total, view)
    return points[:count].copy().view(np.recarray)


cdef Py_ssize_t merge(Queue bids, Queue asks, int64_t demand, Point[::1] points) noexcept nogil:
    """Walks up the prices: from the worst bid, and from the best ask."""
    cdef Py_ssize_t bid = bids.count - 1, ask = 0, count = 0
    cdef int64_t supply = 0, price
    while True:
        price = min(
            -bids.orders[bid].key if bid >= 0 else NO_KEY,
            asks.orders[ask].key if ask < asks.count else NO_KEY,
        )
        if price >= NO_KEY:
            return count
        while ask < asks.count and asks.orders[ask].key == price:
            supply += asks.orders[ask].quantity
            ask += 1
        if price != MARKET_KEY:
            points[count] = Point(price, demand, supply)
            count += 1
        while bid >= 0 and -bids.orders[bid].key == price:
            demand -= bids.orders[bid].quantity
            bid -= 1
