from libc.stdint cimport int64_t, uint32_t, uint64_t


# Finds a row by its id: open addressing, at most a quarter full. A slot holds the row plus one
# in its low bits and bits of the id's hash above them, so a probe seldom has to read the id.
cdef struct IdIndex:
    uint32_t* slots  # 0 is empty
    uint64_t size
    uint32_t row_mask
    uint64_t seed
    const int64_t* ids  # the id of row r is ids[r * stride]
    Py_ssize_t stride


cdef enum:
    AHEAD = 32  # how many rows ahead a loop fetches slots


cdef uint64_t secret_seed() noexcept nogil
cdef int open_index(
    IdIndex* index, const int64_t* ids, Py_ssize_t stride, Py_ssize_t capacity
) except -1 nogil
cdef Py_ssize_t add_rows(IdIndex* index, Py_ssize_t count) noexcept nogil
cdef void close_index(IdIndex* index) noexcept nogil


cdef inline uint64_t scramble(uint64_t seed, int64_t id) noexcept nogil:
    cdef uint64_t mixed = (<uint64_t>id ^ seed) * <uint64_t>0x9E3779B97F4A7C15ULL
    return (mixed ^ mixed >> 32) * <uint64_t>0xD6E8FEB86659FD93ULL


cdef inline uint32_t* home(const IdIndex* index, uint64_t hashed) noexcept nogil:
    return index.slots + ((hashed >> 32) * index.size >> 32)


cdef inline uint32_t entry(const IdIndex* index, uint64_t hashed, Py_ssize_t row) noexcept nogil:
    return <uint32_t>hashed & ~index.row_mask | <uint32_t>(row + 1)


cdef inline Py_ssize_t row_in(const IdIndex* index, const uint32_t* slot) noexcept nogil:
    """-1 for an empty slot."""
    return <Py_ssize_t>(slot[0] & index.row_mask) - 1


cdef inline uint32_t* after(const IdIndex* index, uint32_t* slot) noexcept nogil:
    return slot + 1 if slot + 1 < index.slots + index.size else index.slots


cdef inline bint differs(const IdIndex* index, uint32_t* slot, uint64_t hashed) noexcept nogil:
    return (slot[0] ^ <uint32_t>hashed) & ~index.row_mask != 0


cdef inline Py_ssize_t likely_row(const IdIndex* index, uint64_t hashed) noexcept nogil:
    """The first row that the hash fits, without reading any id. -1 is certain."""
    cdef uint32_t* slot = home(index, hashed)
    while slot[0] and differs(index, slot, hashed):
        slot = after(index, slot)
    return row_in(index, slot)


cdef inline uint32_t* slot_for(const IdIndex* index, int64_t id, uint64_t hashed) noexcept nogil:
    """The slot that holds the id, or the empty one where it belongs."""
    cdef uint32_t* slot = home(index, hashed)
    while slot[0] and (
        differs(index, slot, hashed) or index.ids[row_in(index, slot) * index.stride] != id
    ):
        slot = after(index, slot)
    return slot


cdef inline Py_ssize_t row_of(const IdIndex* index, int64_t id) noexcept nogil:
    """-1 for an unknown id."""
    return row_in(index, slot_for(index, id, scramble(index.seed, id)))
