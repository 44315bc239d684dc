cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t


cdef extern from *:
    """
    #define CC_MAX_PRICE ((INT64_C(1) << 62) - 1)
    #define CC_MARKET_KEY (-CC_MAX_PRICE - 1)
    #define CC_NO_KEY (CC_MAX_PRICE + 1)
    """
    const int64_t MARKET "INT64_MAX"
    const int64_t MAX_PRICE "CC_MAX_PRICE"
    const int64_t MARKET_KEY "CC_MARKET_KEY"  # better than every limit's key
    const int64_t NO_KEY "CC_NO_KEY"  # worse than every limit's key
    const int64_t MAX_ROWS "INT32_MAX"  # rows and counts are held in 32 bits


# A side is the sign that turns its prices into keys. The lower key ranks first, so bids and
# asks are one problem, and a bid and an ask can trade when their keys add up to 0 or less.
cdef enum:
    BID = -1
    ASK = 1


cdef struct Order:
    int64_t id
    int64_t time
    int64_t price  # or MARKET
    int64_t quantity


cdef struct Trade:
    int64_t bid_id
    int64_t ask_id
    int64_t price
    int64_t quantity


cdef struct Event:
    int64_t action  # a callcross.Action
    int64_t side  # a callcross.Side
    int64_t id
    int64_t price
    int64_t quantity


# An order in a queue.
cdef struct Ranked:
    int64_t id
    int64_t time
    int64_t key
    int64_t quantity


cdef struct Queue:
    Ranked* orders
    Py_ssize_t count


cdef inline bint is_price(int64_t price) noexcept nogil:
    return <uint64_t>price + <uint64_t>MAX_PRICE <= <uint64_t>(2 * MAX_PRICE)


cdef inline bint is_bad(int64_t price, int64_t quantity) noexcept nogil:
    return (quantity <= 0) | ((price != MARKET) & (not is_price(price)))


cdef inline int64_t key_of(int64_t price, int64_t side) noexcept nogil:
    """`price * side`, written so that it needs no branch or multiplier and cannot overflow."""
    cdef uint64_t flip = side >> 1, market = -<uint64_t>(price == MARKET)
    return <int64_t>((<uint64_t>price ^ flip) - flip & ~market | <uint64_t>MARKET_KEY & market)


cdef inline int64_t price_of(int64_t key, int64_t side) noexcept nogil:
    return MARKET if key == MARKET_KEY else key * side


cdef inline bint outranks(
    int64_t key, int64_t time, int64_t other_key, int64_t other_time
) noexcept nogil:
    """Price, then time. Orders that tie in both are equal in rank."""
    return (key < other_key) | ((key == other_key) & (time < other_time))


cdef inline str name_of(int64_t side):
    return "bid" if side == BID else "ask"


cpdef bint is_ready(object data, cnp.dtype dtype) except -1
cdef object fault_in(int64_t price, int64_t quantity, int64_t total)
