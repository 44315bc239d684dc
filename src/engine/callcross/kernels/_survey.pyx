"""One pass over a side that validates its orders and totals them by price."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ._grid cimport bucket_count, bucket_of, fit_grid
from ._ids cimport add_rows, close_index, open_index, row_of
from ._machine cimport prefetch_past, vector_loop
from ._memory cimport release, take
from ._records cimport MAX_ROWS, fault_in, is_bad, key_of, name_of
from ._repeats cimport may_repeat

from callcross._errors import InputError


cdef enum:
    BLOCK = 256  # orders that stay in the first-level cache between the two loops over them
    GROUP = 4


# What the orders so far have shown. A flag is set if it is not 0.
cdef struct Signs:
    uint64_t bad_value
    uint64_t id_falls
    uint64_t time_falls
    uint64_t high_halves  # of the quantities, whose total may pass 64 bits
    uint64_t low_halves


cdef int take_survey(Survey* survey) except -1 nogil:
    """Fills in a survey that has its orders, count and side. Raises InputError for a bad order."""
    cdef Signs signs = Signs(0, 0, 0, 0, 0)
    cdef Py_ssize_t done = 0, size
    if survey.count > MAX_ROWS:
        with gil:
            raise InputError(f"more than {MAX_ROWS:,} orders", name_of(survey.side))
    survey.grid = fit_grid(survey.orders, survey.count, survey.side)
    size = (bucket_count(&survey.grid) + 1) * sizeof(Bucket)
    survey.buckets = <Bucket*>memset(take(size + survey.count * sizeof(uint16_t)), 0, size) + 1
    survey.numbers = <uint16_t*>(survey.buckets + bucket_count(&survey.grid))
    while done < survey.count:
        size = min(survey.count - done, <Py_ssize_t>BLOCK)
        classify(survey, done, done + size, &signs)
        add_up(survey, done, done + size)
        done += size
    if signs.bad_value or (signs.high_halves + (signs.low_halves >> 32)) >> 31:
        with gil:
            raise bad_value(survey)
    accumulate(survey.buckets, bucket_count(&survey.grid))
    survey.in_time_order = not signs.time_falls
    if survey.keep_index or signs.id_falls and may_repeat(survey.orders, survey.count):
        index_ids(survey)
    if not survey.keep_index:
        close_index(&survey.index)
    return 0


cdef void close_survey(Survey* survey) noexcept nogil:
    if survey.buckets:
        release(survey.buckets - 1)
    close_index(&survey.index)


cdef vector_loop classify(
    const Survey* survey, Py_ssize_t start, Py_ssize_t stop, Signs* shared
) noexcept nogil:
    """Checks each order and notes its bucket, with no branch."""
    cdef const Order* orders = survey.orders
    cdef uint16_t* numbers = survey.numbers
    cdef Grid grid = survey.grid
    cdef Signs signs = shared[0]
    cdef int64_t side = survey.side, price, quantity
    cdef Py_ssize_t row
    for row in range(start, stop):
        price, quantity = orders[row].price, orders[row].quantity
        numbers[row] = bucket_of(&grid, key_of(price, side))
        signs.bad_value |= is_bad(price, quantity)
        signs.high_halves += <uint64_t>quantity >> 32
        signs.low_halves += <uint32_t>quantity
    for row in range(max(start, 1), stop):
        signs.id_falls |= orders[row].id <= orders[row - 1].id
        signs.time_falls |= orders[row].time < orders[row - 1].time
    shared[0] = signs


cdef void add_up(const Survey* survey, Py_ssize_t row, Py_ssize_t stop) noexcept nogil:
    cdef const Order* orders = survey.orders
    cdef Bucket* buckets = survey.buckets
    cdef Bucket* chosen[GROUP]
    cdef Py_ssize_t i
    # Some CPUs hold each load until earlier stores have addresses, so find a few addresses first.
    while row + GROUP <= stop:
        prefetch_past(orders + row)
        prefetch_past(orders + row + 2)
        for i in range(GROUP):
            chosen[i] = buckets + survey.numbers[row + i]
        for i in range(GROUP):
            add_to(chosen[i], orders[row + i].quantity)
        row += GROUP
    for i in range(row, stop):
        add_to(buckets + survey.numbers[i], orders[i].quantity)


cdef inline void add_to(Bucket* bucket, uint64_t quantity) noexcept nogil:
    """Unsigned, since bad quantities may wrap before they are reported."""
    bucket.through = <int64_t>(<uint64_t>bucket.through + quantity)
    bucket.end += 1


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
