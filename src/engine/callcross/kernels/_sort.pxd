from ._records cimport Ranked


cdef int sort_by_rank(Ranked* orders, Py_ssize_t count) except -1 nogil
