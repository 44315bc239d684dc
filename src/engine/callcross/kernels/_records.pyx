"""The C structs as NumPy dtypes, and what makes an order's values bad."""

cimport numpy as cnp
from libc.stdint cimport INT64_MAX

import numpy as np

from callcross import _numbers

cnp.import_array()


cdef object dtype_of(view):
    return np.dtype([(name, np.int64) for name in np.asarray(view).dtype.names])


cdef Order order
cdef Trade trade
cdef Event event
ORDER = dtype_of(<Order[:1]>&order)
TRADE = dtype_of(<Trade[:1]>&trade)
EVENT = dtype_of(<Event[:1]>&event)
assert (ORDER.itemsize, TRADE.itemsize) == (sizeof(Order), sizeof(Trade))
assert EVENT.itemsize == sizeof(Event)
assert (MARKET, MAX_PRICE) == (_numbers.MARKET, _numbers.MAX_PRICE)


cpdef bint is_ready(object data, cnp.dtype dtype) except -1:
    """Whether the kernels can read `data` in place."""
    if not cnp.PyArray_CheckExact(data):
        return False
    cdef cnp.ndarray array = <cnp.ndarray>data
    return (
        cnp.PyArray_NDIM(array) == 1
        and cnp.PyArray_IS_C_CONTIGUOUS(array)
        # NumPy's own flag calls a packed record aligned at any address.
        and <size_t>cnp.PyArray_DATA(array) % sizeof(int64_t) == 0
        and (array.descr is dtype or array.descr == dtype)
    )


cdef object fault_in(int64_t price, int64_t quantity, int64_t total):
    """The field and the cause that bar an order from a side holding `total`, or None."""
    if quantity <= 0:
        return "quantity", f"quantity {quantity} is not positive"
    if price != MARKET and not is_price(price):
        return "price", f"price {price} is out of range: {_numbers.PRICE_RANGE}"
    if quantity > INT64_MAX - total:
        return "quantity", "the side's total quantity overflows 64 bits"
    return None
