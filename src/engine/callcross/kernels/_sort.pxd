from ._records cimport Ranked


cdef enum:
    FEW = 12  # up to this many orders, insertion is quicker than a counting pass


cdef void finish_by_insertion(Ranked* orders, Py_ssize_t count) noexcept nogil
cdef int sort_by_rank(Ranked* orders, Py_ssize_t count) except -1 nogil
