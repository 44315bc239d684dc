"""What an auction needs to know of one side, whether it is an array or a live book."""


cdef class Depth:
    """Abstract. Queries may rank orders as they go, so any of them can run out of memory."""

    cdef int prepare(self) except -1 nogil:
        """Comes before the queries. A side that has not been validated raises InputError here."""
        return 0

    cdef int64_t key_at(self, int64_t unit) except? -1 nogil:
        """The key of a unit, from 1 to `total`."""
        raise NotImplementedError

    cdef int64_t through(self, int64_t key) except -1 nogil:
        """The quantity with this key or a better one."""
        raise NotImplementedError

    cdef int64_t cross(self, Depth asks, bint will_trade) except -1 nogil:
        """The greatest volume at one price: the last unit at which the bid's key meets the ask's.

        `asks` is of the same class. `will_trade` says that `queue` is about to be called.
        """
        raise NotImplementedError

    cdef int queue(self, int64_t units, Queue* out) except -1 nogil:
        """The best orders in rank order, enough of them to hold `units`. The side owns them."""
        raise NotImplementedError

    cdef int write_fills(self, Share share, int64_t* fills) except -1 nogil:
        """Each order's fill, in the side's own order. It is the last thing asked of a side."""
        raise NotImplementedError


cdef int share_out(
    Depth depth, int64_t volume, int64_t price, bint markets_last, Share* share
) except -1 nogil:
    """Splits a volume between market and limit orders. `price` matters only if markets are last."""
    cdef int64_t ahead = depth.through(price * depth.side) - depth.market if markets_last else 0
    share.market = min(depth.market, max(0, volume - ahead))
    share.limit = volume - share.market
    return 0
