from libc.stdint cimport int32_t, int64_t


cdef struct Level:
    int64_t key
    int64_t quantity
    int64_t total  # of this level and all below it in the tree
    int32_t child[2]  # better keys, worse keys; on the free list, child[0] is the next
    int32_t orders  # how many rest here
    int32_t height


# One side's price levels, in an AVL tree. Level 0 is the empty tree, and a level keeps its
# number for as long as it has orders.
cdef struct Levels:
    Level* nodes
    int32_t root
    int32_t free
    Py_ssize_t used  # numbers below this have been handed out
    Py_ssize_t capacity


cdef int reserve_levels(Levels* levels, Py_ssize_t more) except -1 nogil
cdef int32_t adjust(Levels* levels, int64_t key, int64_t quantity, int32_t orders) noexcept nogil
cdef void trim(Levels* levels, const int32_t* numbers, Py_ssize_t count) noexcept nogil
cdef int64_t key_holding(const Levels* levels, int64_t unit) noexcept nogil
cdef int64_t quantity_through(const Levels* levels, int64_t key) noexcept nogil
cdef Py_ssize_t list_best(const Levels* levels, int64_t units, int32_t* numbers) noexcept nogil
cdef int64_t crossing_volume(const Levels* bids, const Levels* asks) noexcept nogil
