from ._records cimport Order


cdef int may_repeat(const Order* orders, Py_ssize_t count) except -1 nogil
