from libc.stdint cimport int64_t

from ._depth cimport Depth


cdef enum Step:
    TICKS
    CLEARS
    SURPLUS
    PRESSURE
    LOWEST
    HIGHEST
    MIDPOINT
    MIDPOINT_UP
    NEAREST
    REFERENCE


# A callcross.Rules, as the kernels read it.
cdef struct Plan:
    bint maximum
    bint markets_last
    int64_t reference  # NO_KEY if there is none
    Step steps[5]  # each at most once, up to a final step


# Prices from `low` to `high`. An end beyond MAX_PRICE is open.
cdef struct Span:
    int64_t low
    int64_t high


cdef Plan plan_of(object rules) except *
cdef int find_range(Depth bids, Depth asks, int64_t volume, Span* span) except -1 nogil
cdef int64_t choose_price(
    Depth bids, Depth asks, int64_t volume, Span span, const Plan* plan
) except? -1 nogil
cdef int64_t surplus_at(Depth bids, Depth asks, int64_t price) except? -1 nogil
