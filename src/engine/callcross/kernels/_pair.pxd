from libc.stdint cimport int64_t

from ._records cimport Queue, Trade


# FOA and FOB queue trades in place of one side's orders, with their prices in the keys.
cdef enum Pricing:
    AT_ONE_PRICE
    FOA  # `bids` holds trades, cheapest first: the key is the price
    FOB  # `asks` holds trades, dearest first: the key is minus the price


cdef Py_ssize_t pair(
    Queue bids, Queue asks, Pricing pricing, int64_t price, Trade* trades
) noexcept nogil
