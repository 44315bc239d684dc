"""Tests trades against the definitions. `callcross._check` puts what fails into findings."""

cimport cython
from libc.stdint cimport uint64_t

from ._depth cimport Depth
from ._maximum cimport maximum_volume
from ._price cimport Plan, Span, choose_price, find_range, plan_of
from ._records cimport ASK, BID, MAX_PRICE, MAX_ROWS, NO_KEY, is_price
from ._tally cimport tally_of

from callcross._errors import InputError


@cython.final
cdef class Audit:
    def __cinit__(self, bids, asks, const Trade[::1] trades not None):
        cdef Py_ssize_t count = trades.shape[0], row
        cdef const Trade* first = &trades[0] if count else NULL
        cdef uint64_t high_halves = 0, low_halves = 0
        cdef int64_t lowest = NO_KEY, highest = -NO_KEY
        if count > MAX_ROWS:
            raise InputError(f"more than {MAX_ROWS:,} trades", "trade")
        self.trades = trades
        self.bids, self.asks = tally_of(bids, BID, count), tally_of(asks, ASK, count)
        with nogil:
            self.bids.count(first, count)
            self.asks.count(first, count)
            for row in range(count):
                if trades[row].quantity <= 0:
                    self.bad_quantity = True
                    continue
                high_halves += trades[row].quantity >> 32
                low_halves += trades[row].quantity & 0xFFFFFFFFLL
                if is_price(trades[row].price):
                    lowest = min(lowest, trades[row].price)
                    highest = max(highest, trades[row].price)
                else:
                    self.bad_price = True
        self.volume = (<object>high_halves << 32) + <object>low_halves
        self.lowest, self.highest = lowest, highest

    def best_volume(self, bint maximum):
        cdef Depth bids = self.bids.batch, asks = self.asks.batch
        cdef int64_t volume
        with nogil:
            volume = maximum_volume(bids, asks) if maximum else bids.cross(asks, False)
        return volume

    def rule_prices(self, rules, int64_t volume):
        """The lowest and the highest price that the rules can give. `volume` is the best one."""
        cdef Plan plan = plan_of(rules)
        cdef bint known = plan.reference != NO_KEY
        cdef int64_t lowest, highest
        with nogil:
            lowest = price_given(self, plan, volume, plan.reference if known else -MAX_PRICE)
            highest = lowest if known else price_given(self, plan, volume, MAX_PRICE)
        return lowest, highest

    def rule_yields(self, rules, int64_t volume, int64_t price):
        """Whether the rules give this price, with some reference price if they have none."""
        cdef Plan plan = plan_of(rules)
        cdef int64_t low = -MAX_PRICE, high = MAX_PRICE, reference = price, given
        if plan.reference != NO_KEY:
            low = high = reference = plan.reference
        with nogil:
            # A higher reference never gives a lower price. The price itself is the best guess.
            while True:
                given = price_given(self, plan, volume, reference)
                if given < price:
                    low = reference + 1
                else:
                    high = reference - 1
                if given == price or low > high:
                    break
                reference = (low + high) >> 1
        return given == price

    def nearest_valid(self, int64_t volume, int64_t price):
        """The nearest price at which the best uniform volume can trade."""
        cdef Span span
        with nogil:
            find_range(self.bids.batch, self.asks.batch, volume, &span)
        return min(max(price, span.low), span.high)


cdef int64_t price_given(
    Audit audit, Plan plan, int64_t volume, int64_t reference
) except? -1 nogil:
    cdef Span span
    plan.reference = reference
    find_range(audit.bids.batch, audit.asks.batch, volume, &span)
    return choose_price(audit.bids.batch, audit.asks.batch, volume, span, &plan)
