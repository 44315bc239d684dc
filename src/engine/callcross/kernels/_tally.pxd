cimport cython
from libc.stdint cimport int32_t, int64_t

from ._batch cimport Batch
from ._records cimport Trade


@cython.final
cdef class Tally:
    cdef Batch batch
    cdef readonly object rows  # for each trade, the row of its order on this side, or -1
    cdef readonly object fills  # for each order, what it traded, stopping at int64's end
    cdef int32_t* row_data
    cdef int64_t* fill_data
    cdef readonly bint unknown  # some trade names no order
    cdef readonly bint overfilled
    cdef readonly bint breached  # some trade is priced past its order's limit

    cdef int count(self, const Trade* trades, Py_ssize_t count) except -1 nogil


cdef Tally tally_of(object orders, int64_t side, Py_ssize_t trade_count)
