from libc.stdint cimport int64_t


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
    return -MAX_PRICE <= price <= MAX_PRICE


cdef inline int64_t key_of(int64_t price, int64_t side) noexcept nogil:
    """The price must be MARKET or in range."""
    return MARKET_KEY if price == MARKET else price * side


cdef inline int64_t price_of(int64_t key, int64_t side) noexcept nogil:
    return MARKET if key == MARKET_KEY else key * side


cdef inline str name_of(int64_t side):
    return "bid" if side == BID else "ask"


cdef object fault_in(int64_t price, int64_t quantity, int64_t total)
