"""One pass over a side that validates its orders and totals them by price."""

from libc.stdint cimport INT64_MIN, uint64_t

from ._grid cimport bucket_count, bucket_of, fit_grid
from ._ids cimport add_rows, close_index, open_index, row_of
from ._memory cimport release, take_zeroed
from ._records cimport MARKET, MARKET_KEY, MAX_ROWS, fault_in, is_price, name_of

from callcross._errors import InputError


cdef int take_survey(Survey* survey, bint keep_index) except -1 nogil:
    """Fills in a survey that has its orders, count and side. Raises InputError for a bad order."""
    cdef bint ids_rise
    if survey.count > MAX_ROWS:
        with gil:
            raise InputError(f"more than {MAX_ROWS:,} orders", name_of(survey.side))
    survey.grid = fit_grid(survey.orders, survey.count, survey.side)
    survey.buckets = <Bucket*>take_zeroed((bucket_count(&survey.grid) + 1) * sizeof(Bucket)) + 1
    if not total_by_bucket(survey, &ids_rise):
        with gil:
            raise bad_value(survey)
    accumulate(survey.buckets, bucket_count(&survey.grid))
    if keep_index or not ids_rise:
        index_ids(survey)
        if not keep_index:
            close_index(&survey.index)
    return 0


cdef void close_survey(Survey* survey) noexcept nogil:
    if survey.buckets:
        release(survey.buckets - 1)
    close_index(&survey.index)


cdef bint total_by_bucket(Survey* survey, bint* ids_rise) noexcept nogil:
    """Returns whether every value is good. Sums are unsigned, so that bad ones can wrap."""
    cdef Grid grid = survey.grid
    cdef Bucket* buckets = survey.buckets
    cdef Bucket* bucket
    cdef const Order* order
    cdef uint64_t side = survey.side, total = 0, signs = 0
    cdef int64_t key, last_id = INT64_MIN, last_time = INT64_MIN
    cdef bint id_falls = False, time_falls = False
    cdef Py_ssize_t row
    for row in range(survey.count):
        order = &survey.orders[row]
        key = <int64_t>(<uint64_t>order.price * side)
        if not is_price(order.price):
            if order.price != MARKET:
                return False
            key = MARKET_KEY
        bucket = &buckets[bucket_of(&grid, key)]
        bucket.through = <int64_t>(<uint64_t>bucket.through + <uint64_t>order.quantity)
        bucket.end += 1
        total += <uint64_t>order.quantity
        signs |= total | <uint64_t>order.quantity | <uint64_t>order.quantity - 1
        id_falls |= order.id <= last_id
        time_falls |= order.time < last_time
        last_id, last_time = order.id, order.time
    ids_rise[0] = not id_falls
    survey.in_time_order = not time_falls
    return signs >> 63 == 0


cdef void accumulate(Bucket* buckets, Py_ssize_t count) noexcept nogil:
    cdef int64_t through = 0
    cdef uint32_t end = 0
    cdef Py_ssize_t number
    for number in range(count):
        buckets[number].cursor = end
        through += buckets[number].through
        end += buckets[number].end
        buckets[number].through = through
        buckets[number].end = end


cdef int index_ids(Survey* survey) except -1 nogil:
    open_index(&survey.index, <const int64_t*>survey.orders, sizeof(Order) // 8, survey.count)
    cdef Py_ssize_t row = add_rows(&survey.index, survey.count)
    if row < 0:
        return 0
    cdef int64_t id = survey.orders[row].id
    cdef Py_ssize_t first = row_of(&survey.index, id)
    with gil:
        cause = f"duplicate id {id}, first in row {first}"
        raise InputError(cause, name_of(survey.side), row, "id", first)


cdef object bad_value(const Survey* survey):
    cdef int64_t total = 0
    cdef Py_ssize_t row
    for row in range(survey.count):
        fault = fault_in(survey.orders[row].price, survey.orders[row].quantity, total)
        if fault:
            return InputError(fault[1], name_of(survey.side), row, fault[0])
        total += survey.orders[row].quantity
    return InputError("the orders changed while they were being read", name_of(survey.side))
