"""What one side's orders got from a list of trades, and what they should have got."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport INT64_MAX, INT64_MIN, uint64_t
from libc.string cimport memset

from ._batch cimport batch_of
from ._depth cimport Share, share_out
from ._ids cimport AHEAD, IdIndex, close_index, home, likely_row, row_of, scramble
from ._machine cimport add_overflows, prefetch
from ._memory cimport new_array
from ._records cimport BID, MARKET_KEY, Order, is_price, key_of, outranks
from ._scatter cimport Cut, fill_to_cuts

import numpy as np

cnp.import_array()

cdef cnp.dtype INT32 = np.dtype(np.int32)
cdef cnp.dtype INT64 = np.dtype(np.int64)


cdef struct Rank:
    int64_t key
    int64_t time


cdef Tally tally_of(object orders, int64_t side, Py_ssize_t trade_count):
    cdef Tally tally = Tally.__new__(Tally)
    tally.batch = batch_of(orders, side)
    tally.rows = new_array(INT32, trade_count)
    tally.fills = new_array(INT64, tally.batch.count)
    tally.row_data = <int32_t*>cnp.PyArray_DATA(<cnp.ndarray>tally.rows)
    tally.fill_data = <int64_t*>cnp.PyArray_DATA(<cnp.ndarray>tally.fills)
    return tally


@cython.final
cdef class Tally:
    cdef int count(self, const Trade* trades, Py_ssize_t count) except -1 nogil:
        """Validates the orders, and credits each trade of positive quantity to its own."""
        self.batch.survey.keep_index = True
        self.batch.prepare()
        memset(self.fill_data, 0, self.batch.count * sizeof(int64_t))
        credit(self, trades, count)
        close_index(&self.batch.survey.index)
        return 0

    def is_fair(self, bint markets_last, int64_t price):
        """The definition: no order traded while one of strictly better rank was left short."""
        cdef const Order* orders = self.batch.survey.orders
        cdef int64_t side = self.batch.side, edge = price * side, traded, unfilled
        cdef const int64_t* fills = self.fill_data
        cdef Rank worst_traded = Rank(INT64_MIN + 1, 0), best_short = Rank(INT64_MAX - 1, 0), rank
        cdef Py_ssize_t row
        with nogil:
            for row in range(self.batch.count):
                rank = Rank(key_of(orders[row].price, side), orders[row].time)
                if markets_last:
                    # Market orders go between the limits that can trade at the price and the rest.
                    rank.key = edge + 1 if rank.key == MARKET_KEY else rank.key + (rank.key > edge)
                # Whether an order traded is a coin toss, but a new extreme is rare.
                traded = -<int64_t>(fills[row] > 0)
                unfilled = -<int64_t>(fills[row] < orders[row].quantity)
                if rank.key & traded | INT64_MIN & ~traded >= worst_traded.key:
                    if outranks(worst_traded.key, worst_traded.time, rank.key, rank.time):
                        worst_traded = rank
                if rank.key & unfilled | INT64_MAX & ~unfilled <= best_short.key:
                    if outranks(rank.key, rank.time, best_short.key, best_short.time):
                        best_short = rank
        return not outranks(best_short.key, best_short.time, worst_traded.key, worst_traded.time)

    def fair_fills(self, int64_t volume, bint markets_last, int64_t price):
        """The fills of a fair matching of this volume, as near to the actual ones as ties allow."""
        cdef cnp.ndarray result = new_array(INT64, self.batch.count)
        cdef int64_t* fills = <int64_t*>cnp.PyArray_DATA(result)
        cdef Cut cuts[2]
        cdef Share share
        with nogil:
            share_out(self.batch, volume, price, markets_last, &share)
            self.batch.find_cuts(share, cuts)
            fill_to_cuts(&self.batch.survey, cuts, fills)
            follow_split(self, cuts[0], fills)
            follow_split(self, cuts[1], fills)
        return result


cdef void credit(Tally tally, const Trade* trades, Py_ssize_t count) noexcept nogil:
    """A lookup misses the cache at its slot and again at its order. Both are fetched early."""
    cdef IdIndex index = tally.batch.survey.index
    cdef const Order* orders = tally.batch.survey.orders
    cdef int64_t* fills = tally.fill_data
    cdef int32_t* rows = tally.row_data
    cdef int64_t side = tally.batch.side
    cdef uint64_t hashes[4 * AHEAD]
    cdef const Trade* trade
    cdef Py_ssize_t i, at, row
    for i in range(count + 2 * AHEAD):
        if i < count:
            hashes[i & 4 * AHEAD - 1] = scramble(index.seed, id_in(&trades[i], side))
            prefetch(home(&index, hashes[i & 4 * AHEAD - 1]))
        at = i - AHEAD
        if 0 <= at < count:
            row = rows[at] = likely_row(&index, hashes[at & 4 * AHEAD - 1])
            # NumPy aligns an array to 16 bytes, so an order can lie across two cache lines.
            prefetch(orders + max(row, 0))
            prefetch(&orders[max(row, 0)].quantity)
            prefetch(fills + max(row, 0))
        at -= AHEAD
        if at < 0:
            continue
        trade, row = &trades[at], rows[at]
        if row >= 0 and orders[row].id != id_in(trade, side):
            row = rows[at] = row_of(&index, id_in(trade, side))
        if row < 0:
            tally.unknown = True
        elif trade.quantity > 0:
            if add_overflows(fills[row], trade.quantity, &fills[row]):
                fills[row] = INT64_MAX
                tally.overfilled = True
            if fills[row] > orders[row].quantity:
                tally.overfilled = True
            if is_price(trade.price) and key_of(orders[row].price, side) > trade.price * side:
                tally.breached = True


cdef inline int64_t id_in(const Trade* trade, int64_t side) noexcept nogil:
    return trade.bid_id if side == BID else trade.ask_id


cdef void follow_split(Tally tally, Cut cut, int64_t* fills) noexcept nogil:
    """Orders tied at a cut may share its units in any way, so keep the way that they did."""
    cdef const Order* orders = tally.batch.survey.orders
    cdef int64_t side = tally.batch.side, spare = cut.units, change
    cdef Py_ssize_t row
    if cut.units == 0:
        return
    for row in range(tally.batch.count):
        if orders[row].time == cut.time and key_of(orders[row].price, side) == cut.key:
            fills[row] = min(tally.fill_data[row], orders[row].quantity)
            spare -= fills[row]
    for row in range(tally.batch.count):
        if spare == 0:
            break
        if orders[row].time == cut.time and key_of(orders[row].price, side) == cut.key:
            change = min(max(spare, -fills[row]), orders[row].quantity - fills[row])
            fills[row] += change
            spare -= change
