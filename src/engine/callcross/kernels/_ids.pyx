"""The index from order ids to rows, which also finds duplicates."""

from libc.stdint cimport UINT32_MAX

from ._machine cimport bit_length, prefetch
from ._memory cimport release, take_zeroed

import os

# Ids come from the network. A secret seed keeps them from being chosen to collide; no result
# depends on it.
cdef uint64_t SEED = int.from_bytes(os.urandom(8))


cdef int open_index(
    IdIndex* index, const int64_t* ids, Py_ssize_t stride, Py_ssize_t capacity
) except -1 nogil:
    """Makes an empty index for rows below `capacity`."""
    index.size = min(<uint64_t>(4 * capacity + 4), <uint64_t>UINT32_MAX)
    index.row_mask = (<uint64_t>1 << bit_length(capacity)) - 1
    index.seed = SEED
    index.ids = ids
    index.stride = stride
    index.slots = <uint32_t*>take_zeroed(index.size * sizeof(uint32_t))
    return 0


cdef Py_ssize_t add_rows(IdIndex* shared, Py_ssize_t count) noexcept nogil:
    """Adds the first `count` rows. Stops at one whose id is already there, and returns it, or -1."""
    cdef IdIndex index = shared[0]  # a copy that the stores below cannot alias
    cdef uint64_t coming[AHEAD]
    cdef uint64_t hashed
    cdef uint32_t* slot
    cdef Py_ssize_t row
    for row in range(-AHEAD, count):
        if row >= 0:
            hashed = coming[row & AHEAD - 1]
            slot = slot_for(&index, index.ids[row * index.stride], hashed)
            if slot[0]:
                return row
            slot[0] = entry(&index, hashed, row)
        if row + AHEAD < count:
            hashed = scramble(&index, index.ids[(row + AHEAD) * index.stride])
            coming[row & AHEAD - 1] = hashed
            prefetch(home(&index, hashed))
    return -1


cdef void close_index(IdIndex* index) noexcept nogil:
    release(index.slots)
    index.slots = NULL
