"""Rules out duplicate ids in a large side, with a table an eighth the size of an index.

A Bloom filter marks the few ids that it seems to have seen before. Only the ids that carry such a
mark, and so every true duplicate and its twin, then go into an exact index.
"""

from libc.stdint cimport int64_t, uint64_t

from ._ids cimport IdIndex, add_rows, close_index, open_index, scramble, secret_seed
from ._machine cimport prefetch, prefetch_past
from ._memory cimport release, take, take_zeroed


cdef enum:
    SMALL = 4096  # up to this many ids, the index alone is quicker
    BLOCK = 64
    FOLD = 16  # words of the first filter to one of the second


cdef struct Filter:
    uint64_t* words
    uint64_t size


# An id marks four bits of one word: two in each half.
cdef uint64_t PAIRS[512]
cdef list pairs = [1 << high | 1 << low for high in range(32) for low in range(high)]
PAIRS[:] = [pairs[i * 17 % len(pairs)] << shift for shift in (0, 32) for i in range(256)]


cdef int may_repeat(const Order* orders, Py_ssize_t count) except -1 nogil:
    """0 if the ids are certainly distinct."""
    if count <= SMALL:
        return True
    cdef Filter seen = Filter(NULL, count // 4), doubted = Filter(NULL, count // 4 // FOLD + 1)
    cdef IdIndex index
    cdef int64_t* suspects = NULL
    cdef Py_ssize_t suspect_count
    index.slots = NULL
    try:
        seen.words = <uint64_t*>take_zeroed(seen.size * sizeof(uint64_t))
        doubted.words = <uint64_t*>take_zeroed(doubted.size * sizeof(uint64_t))
        suspects = <int64_t*>take(count * sizeof(int64_t))
        doubt(orders, count, seen, doubted, suspects)
        suspect_count = keep_doubted(suspects, count, seen.size, doubted)
        open_index(&index, suspects, 1, suspect_count)
        return add_rows(&index, suspect_count) >= 0
    finally:
        close_index(&index)
        release(suspects)
        release(doubted.words)
        release(seen.words)


cdef inline uint64_t word_for(uint64_t hashed, uint64_t size) noexcept nogil:
    return (hashed >> 32) * size >> 32


cdef inline uint64_t bits_for(uint64_t hashed) noexcept nogil:
    return PAIRS[hashed >> 24 & 255] | PAIRS[256 + (hashed >> 16 & 255)]


cdef void doubt(
    const Order* orders, Py_ssize_t count, Filter seen, Filter doubted, int64_t* hashes
) noexcept nogil:
    """Distinct ids have distinct hashes, which stand for them from here on."""
    cdef uint64_t words[BLOCK]
    cdef uint64_t word, bits, seed = secret_seed()
    cdef Py_ssize_t size, i
    while count > 0:
        size = min(count, <Py_ssize_t>BLOCK)
        for i in range(size):
            prefetch_past(orders + i)
            hashes[i] = <int64_t>scramble(seed, orders[i].id)
            words[i] = word_for(hashes[i], seen.size)
            prefetch(seen.words + words[i])
        for i in range(size):
            word, bits = words[i], bits_for(hashes[i])
            if seen.words[word] & bits == bits:
                doubted.words[word // FOLD] |= bits
            seen.words[word] |= bits
        orders, hashes, count = orders + size, hashes + size, count - size


cdef Py_ssize_t keep_doubted(
    int64_t* hashes, Py_ssize_t count, uint64_t seen_size, Filter doubted
) noexcept nogil:
    cdef uint64_t bits
    cdef Py_ssize_t i, kept = 0
    for i in range(count):
        bits = bits_for(hashes[i])
        if doubted.words[word_for(hashes[i], seen_size) // FOLD] & bits == bits:
            hashes[kept] = hashes[i]
            kept += 1
    return kept
