"""The index from order ids to rows, which also finds duplicates."""

from libc.stdint cimport UINT32_MAX

from ._machine cimport bit_length, prefetch
from ._memory cimport release, take_zeroed

import os

# Ids come from the network. A secret seed keeps them from being chosen to collide; no result
# depends on it.
cdef uint64_t SEED = int.from_bytes(os.urandom(8))


cdef enum:
    CACHED = 4096  # an index of up to this many rows needs no prefetching


cdef uint64_t secret_seed() noexcept nogil:
    return SEED


cdef int open_index(
    IdIndex* index, const int64_t* ids, Py_ssize_t stride, Py_ssize_t capacity
) except -1 nogil:
    """Makes an empty index for rows below `capacity`."""
    # A collision is a mispredicted branch, so a small index is made sparser still.
    index.size = min(max(4 * capacity, min(32 * capacity + 1, 1024)), <Py_ssize_t>UINT32_MAX)
    index.row_mask = (<uint64_t>1 << bit_length(capacity)) - 1
    index.seed = SEED
    index.ids = ids
    index.stride = stride
    index.slots = <uint32_t*>take_zeroed(index.size * sizeof(uint32_t))
    return 0


cdef Py_ssize_t add_rows(IdIndex* shared, Py_ssize_t count) noexcept nogil:
    """Adds the first `count` rows. Returns the first whose id is already there, or -1."""
    cdef IdIndex index = shared[0]  # a copy that the stores below cannot alias
    cdef uint64_t hashed
    cdef uint32_t* slot
    cdef Py_ssize_t row
    for row in range(count):
        if count > CACHED and row + AHEAD < count:
            prefetch(home(&index, scramble(index.seed, index.ids[(row + AHEAD) * index.stride])))
        hashed = scramble(index.seed, index.ids[row * index.stride])
        slot = slot_for(&index, index.ids[row * index.stride], hashed)
        if slot[0]:
            return row
        slot[0] = entry(&index, hashed, row)
    return -1


cdef void close_index(IdIndex* index) noexcept nogil:
    release(index.slots)
    index.slots = NULL
