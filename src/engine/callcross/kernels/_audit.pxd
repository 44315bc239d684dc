cimport cython
from libc.stdint cimport int64_t

from ._records cimport Trade
from ._tally cimport Tally


@cython.final
cdef class Audit:
    cdef readonly Tally bids, asks
    cdef const Trade[::1] trades
    cdef readonly object volume  # of the trades of positive quantity, exact
    cdef readonly bint bad_quantity  # some trade's quantity is not positive
    cdef readonly bint bad_price  # of the others, some price is out of range
    cdef readonly int64_t lowest, highest  # of the rest; lowest > highest if there are none
