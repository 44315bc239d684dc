"""A stable sort by key and then time, in linear time.

Each pass deals the orders into bins by the leading bits of their own range. Large bins are dealt
again, and one insertion sort finishes the small ones. A pass uses up at least four of the 128
bits, which bounds both the work and the depth.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from ._machine cimport bit_length, prefetch
from ._memory cimport release, take
from ._records cimport outranks


cdef enum:
    ON_STACK = 255
    CACHED_BITS = 14  # up to 2^14 orders stay in the cache, so they get a bin each
    STREAMED_BITS = 9  # more get fewer bins, which memory can keep up with


# The bits by which one pass deals.
cdef struct Digit:
    bint by_key
    uint64_t low
    int shift


cdef int sort_by_rank(Ranked* orders, Py_ssize_t count) except -1 nogil:
    cdef Ranked on_stack[ON_STACK]
    cdef uint32_t starts[ON_STACK + 1]
    cdef Ranked* spare
    if count <= FEW:
        insert(orders, orders, count)
    elif count <= ON_STACK:
        deal(orders, on_stack, count, starts)
    else:
        spare = <Ranked*>take(count * sizeof(Ranked) + 2 * count * sizeof(uint32_t))
        deal(orders, spare, count, <uint32_t*>(spare + count))
        release(spare)
    return 0


cdef void finish_by_insertion(Ranked* orders, Py_ssize_t count) noexcept nogil:
    """For orders that are each within FEW of their places."""
    insert(orders, orders, count)


cdef inline bint precedes(const Ranked* a, const Ranked* b) noexcept nogil:
    return outranks(a.key, a.time, b.key, b.time)


cdef inline void insert(const Ranked* source, Ranked* target, Py_ssize_t count) noexcept nogil:
    """Insertion sort, in place or into another array."""
    cdef Py_ssize_t done, place
    cdef Ranked order
    for done in range(count):
        order = source[done]
        place = done
        while place > 0 and precedes(&order, &target[place - 1]):
            target[place] = target[place - 1]
            place -= 1
        target[place] = order


cdef inline uint64_t bin_of(const Ranked* order, Digit digit) noexcept nogil:
    return (<uint64_t>(order.key if digit.by_key else order.time) - digit.low) >> digit.shift


cdef void deal(Ranked* orders, Ranked* spare, Py_ssize_t count, uint32_t* starts) noexcept nogil:
    cdef int64_t low_key = orders[0].key, high_key = low_key
    cdef int64_t low_time = orders[0].time, high_time = low_time
    cdef bint in_order = True
    cdef Py_ssize_t i
    for i in range(1, count):
        low_key, high_key = min(low_key, orders[i].key), max(high_key, orders[i].key)
        low_time, high_time = min(low_time, orders[i].time), max(high_time, orders[i].time)
        in_order &= not precedes(&orders[i], &orders[i - 1])
    if in_order:
        return

    cdef bint by_key = low_key < high_key
    cdef uint64_t low = low_key if by_key else low_time
    cdef uint64_t span = <uint64_t>(high_key if by_key else high_time) - low
    cdef int bits = STREAMED_BITS if count >> CACHED_BITS else bit_length(count)
    cdef Digit digit = Digit(by_key, low, max(0, bit_length(span) - bits))
    cdef Py_ssize_t bins = (span >> digit.shift) + 1
    cdef uint32_t start = 0, size, largest = 0
    cdef uint64_t chosen
    memset(starts, 0, bins * sizeof(uint32_t))
    for i in range(count):
        starts[bin_of(&orders[i], digit)] += 1
    for i in range(bins):
        size = starts[i]
        starts[i] = start
        start += size
        largest = max(largest, size)
    for i in range(count):
        chosen = bin_of(&orders[i], digit)
        start = starts[chosen]
        starts[chosen] = start + 1
        spare[start] = orders[i]
        prefetch(spare + min(start + 4, count))

    # The next pass reuses `starts`, so each bin's end is found from the orders.
    start = 0
    while largest > FEW and start < count:
        chosen = bin_of(&spare[start], digit)
        size = 1
        while start + size < count and bin_of(&spare[start + size], digit) == chosen:
            size += 1
        if size > FEW:
            deal(spare + start, orders + start, size, starts)
        start += size
    insert(spare, orders, count)
