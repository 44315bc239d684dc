cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from ._depth cimport Depth
from ._ids cimport IdIndex
from ._levels cimport Levels
from ._records cimport Order, Ranked


# Orders in arrival order. One that has left keeps its row, with level 0, and its slot in the
# index, until the rows are next compacted.
cdef struct Rows:
    int64_t* id  # owns the block
    int64_t* time
    int64_t* quantity
    int32_t* level
    Py_ssize_t used
    Py_ssize_t capacity
    IdIndex index  # each id's latest row


cdef enum Fate:
    WAITS = 0
    FILLS = 1
    FILLS_PARTLY = 2


# What an uncross does at one level.
cdef struct Turn:
    uint32_t cursor  # where the level's next order goes in the queue
    uint32_t fate  # a Fate


@cython.final
cdef class Resting(Depth):
    cdef Rows rows
    cdef Levels levels
    # Scratch for one auction, from the first `queue` until `drop_scratch`.
    cdef Ranked* ranked
    cdef Turn* turns  # by level number
    cdef int32_t* best  # the numbers of the queued levels, in rank order
    cdef Py_ssize_t best_count
    cdef Py_ssize_t queued_count
    cdef int64_t queued_units

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void expect(self, int64_t id) noexcept nogil
    cdef uint32_t* slot_of(self, int64_t id) noexcept nogil
    cdef Py_ssize_t row_at(self, const uint32_t* slot) noexcept nogil
    cdef int64_t key_in(self, Py_ssize_t row) noexcept nogil
    cdef void append(self, uint32_t* slot, Ranked order) noexcept nogil
    cdef void resize(self, Py_ssize_t row, int64_t key, int64_t quantity) noexcept nogil
    cdef void copy_to(self, Order* orders) noexcept nogil
    cdef void drop_scratch(self) noexcept nogil
