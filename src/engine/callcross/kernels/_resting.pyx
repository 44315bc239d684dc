"""One side of a live book. Only `reserve` and `queue` allocate, and neither changes an order."""

cimport cython
from libc.stdint cimport uint64_t

from ._depth cimport Share
from ._ids cimport add_rows, close_index, entry, home, open_index, row_in, scramble, slot_for
from ._levels cimport (
    Level,
    adjust,
    crossing_volume,
    key_holding,
    list_best,
    quantity_through,
    reserve_levels,
    trim,
)
from ._machine cimport lowest_bit, prefetch
from ._memory cimport release, take, take_zeroed
from ._records cimport MARKET_KEY, MAX_ROWS, Queue, price_of


@cython.final
cdef class Resting(Depth):
    def __dealloc__(self):
        self.drop_scratch()
        close_rows(&self.rows)
        release(self.levels.nodes)

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
        """Makes room to append `more` orders. Rows and slots may move."""
        reserve_levels(&self.levels, more)
        if self.rows.id and self.rows.used + more <= self.rows.capacity:
            return 0
        if self.count + more > MAX_ROWS:
            with gil:
                raise MemoryError(f"a side holds at most {MAX_ROWS:,} orders")
        return compact(&self.rows, min(2 * self.count + more + 16, MAX_ROWS))

    cdef void expect(self, int64_t id) noexcept nogil:
        """Starts to fetch the slot of an id that is coming."""
        prefetch(home(&self.rows.index, scramble(self.rows.index.seed, id)))

    cdef uint32_t* slot_of(self, int64_t id) noexcept nogil:
        return slot_for(&self.rows.index, id, scramble(self.rows.index.seed, id))

    cdef Py_ssize_t row_at(self, const uint32_t* slot) noexcept nogil:
        """The row of the order that rests under this slot, or -1."""
        cdef Py_ssize_t row = row_in(&self.rows.index, slot)
        return row if row >= 0 and self.rows.level[row] else -1

    cdef int64_t key_in(self, Py_ssize_t row) noexcept nogil:
        return self.levels.nodes[self.rows.level[row]].key

    cdef void append(self, uint32_t* slot, Ranked order) noexcept nogil:
        cdef Py_ssize_t row = self.rows.used
        self.rows.used += 1
        self.rows.id[row], self.rows.time[row], self.rows.quantity[row] = order.id, order.time, 0
        slot[0] = entry(&self.rows.index, scramble(self.rows.index.seed, order.id), row)
        self.resize(row, order.key, order.quantity)

    cdef void resize(self, Py_ssize_t row, int64_t key, int64_t quantity) noexcept nogil:
        """Sets an order's quantity. To 0 it leaves, and from 0 it comes back."""
        cdef int64_t change = quantity - self.rows.quantity[row]
        cdef int32_t orders = <int32_t>(quantity > 0) - <int32_t>(self.rows.quantity[row] > 0)
        cdef int32_t level = adjust(&self.levels, key, change, orders)
        self.rows.quantity[row] = quantity
        self.rows.level[row] = level if quantity else 0
        self.count += orders
        self.total += change
        if key == MARKET_KEY:
            self.market += change

    cdef void copy_to(self, Order* orders) noexcept nogil:
        cdef Rows* rows = &self.rows
        cdef Py_ssize_t row
        cdef int64_t price
        for row in range(rows.used):
            if rows.level[row]:
                price = price_of(self.key_in(row), self.side)
                orders[0] = Order(rows.id[row], rows.time[row], price, rows.quantity[row])
                orders += 1

    cdef void drop_scratch(self) noexcept nogil:
        release(self.ranked)
        release(self.turns)
        release(self.best)
        self.ranked, self.turns, self.best = NULL, NULL, NULL
        self.best_count = self.queued_count = self.queued_units = 0

    cdef int64_t key_at(self, int64_t unit) except? -1 nogil:
        return key_holding(&self.levels, unit)

    cdef int64_t through(self, int64_t key) except -1 nogil:
        return quantity_through(&self.levels, key)

    cdef int64_t cross(self, Depth asks, bint will_trade) except -1 nogil:
        return crossing_volume(&self.levels, &(<Resting>asks).levels)

    cdef int queue(self, int64_t units, Queue* out) except -1 nogil:
        """Whole levels. Rows are in time order, so a counting sort by level gives full rank."""
        cdef Level* level
        cdef Py_ssize_t i
        if not self.ranked or units > self.queued_units:
            self.drop_scratch()
            self.turns = <Turn*>take_zeroed(self.levels.used * sizeof(Turn))
            self.best = <int32_t*>take(self.levels.used * sizeof(int32_t))
            self.best_count = list_best(&self.levels, units, self.best)
            for i in range(self.best_count):
                level = &self.levels.nodes[self.best[i]]
                self.turns[self.best[i]] = Turn(self.queued_count, FILLS)
                self.queued_count += level.orders
                self.queued_units += level.quantity
            self.ranked = <Ranked*>take(self.queued_count * sizeof(Ranked))
            scatter(self.rows, self.levels.nodes, self.turns, self.ranked)
        out[0] = Queue(self.ranked, self.queued_count)
        return 0

    cdef int write_fills(self, Share share, int64_t* fills) except -1 nogil:
        """Also takes the fills out of the book. They must lie within the levels last queued."""
        cdef Level* level
        cdef Turn* turn
        cdef int64_t* units
        cdef Py_ssize_t i, touched = 0
        cdef Share rest = Share(0, 0)
        self.total -= share.market + share.limit
        self.market -= share.market
        for i in range(self.best_count):
            level, turn = &self.levels.nodes[self.best[i]], &self.turns[self.best[i]]
            units = units_for(level, &share)
            if units[0] >= level.quantity:
                units[0] -= level.quantity
                self.count -= level.orders
                level.orders, touched = 0, i + 1
            elif units[0] > 0:
                turn.fate, touched = FILLS_PARTLY, i + 1
                units_for(level, &rest)[0], units[0] = units[0], 0
            else:
                turn.fate = WAITS
        self.count -= settle(self.rows, self.levels.nodes, self.turns, rest, fills)
        trim(&self.levels, self.best, touched)
        return 0


cdef inline int64_t* units_for(const Level* level, Share* share) noexcept nogil:
    return &share.market if level.key == MARKET_KEY else &share.limit


cdef void scatter(Rows rows, const Level* levels, Turn* turns, Ranked* ranked) noexcept nogil:
    """Bits choose the rows whose level has a turn, since a branch could not be predicted."""
    cdef Py_ssize_t start = 0, row
    cdef uint64_t wanted
    cdef int32_t level
    while start < rows.used:
        wanted = 0
        for row in range(min(rows.used - start, 64)):
            wanted |= <uint64_t>turns[rows.level[start + row]].fate << row
        while wanted:
            row = start + lowest_bit(wanted)
            wanted &= wanted - 1
            level = rows.level[row]
            ranked[turns[level].cursor] = Ranked(
                rows.id[row], 0, levels[level].key, rows.quantity[row]
            )
            turns[level].cursor += 1
        start += 64


cdef Py_ssize_t settle(
    Rows rows, Level* levels, const Turn* turns, Share rest, int64_t* fills
) noexcept nogil:
    """Writes the fills and takes them out of the rows.

    Levels that fill partly hand out `rest`, earliest order first. Returns how many leave those.
    """
    cdef Py_ssize_t row, gone = 0
    cdef int64_t* units
    cdef int64_t fill
    cdef int32_t level, fate
    # A row that has left writes over the next fill, so stop after the last that has not.
    while rows.used > 0 and not rows.level[rows.used - 1]:
        rows.used -= 1
    for row in range(rows.used):
        level = rows.level[row]
        fate = turns[level].fate
        fill = rows.quantity[row] & -<int64_t>fate
        if fate == FILLS_PARTLY:
            units = units_for(&levels[level], &rest)
            fill = min(rows.quantity[row], units[0])
            units[0] -= fill
            rows.quantity[row] -= fill
            fate = rows.quantity[row] == 0
            levels[level].quantity -= fill
            levels[level].orders -= fate
            gone += fate
        rows.level[row] = level & fate - 1
        fills[0] = fill
        fills += level != 0
    return gone


cdef int compact(Rows* rows, Py_ssize_t capacity) except -1 nogil:
    """Moves the orders that still rest to new rows. On failure nothing has changed."""
    cdef Rows new
    cdef Py_ssize_t row
    new.id = <int64_t*>take(capacity * (3 * sizeof(int64_t) + sizeof(int32_t)))
    new.time, new.quantity = new.id + capacity, new.id + 2 * capacity
    new.level = <int32_t*>(new.id + 3 * capacity)
    new.used, new.capacity, new.index.slots = 0, capacity, NULL
    try:
        open_index(&new.index, new.id, 1, capacity)
        for row in range(rows.used):
            if rows.level[row]:
                new.id[new.used], new.time[new.used] = rows.id[row], rows.time[row]
                new.quantity[new.used], new.level[new.used] = rows.quantity[row], rows.level[row]
                new.used += 1
        add_rows(&new.index, new.used)
        new, rows[0] = rows[0], new
    finally:
        close_rows(&new)
    return 0


cdef void close_rows(Rows* rows) noexcept nogil:
    release(rows.id)
    close_index(&rows.index)
