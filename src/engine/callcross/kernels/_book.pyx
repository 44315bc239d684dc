"""The live book: events, their refusal, and the lock around both sides."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint32_t

from ._auction cimport clear_now, trade
from ._batch cimport Batch, batch_of
from ._ids cimport AHEAD
from ._memory cimport new_array, release, take
from ._price cimport Plan, plan_of
from ._records cimport ASK, BID, Event, Order, Ranked, fault_in, is_bad, key_of, name_of
from ._resting cimport Resting

import numpy as np

from callcross._arrays import as_events, as_orders
from callcross._errors import InputError
from callcross._events import Action, Side
from callcross._numbers import whole
from callcross._rules import Rules
from callcross.kernels import _records

cnp.import_array()

cdef int64_t ADD = Action.ADD, AMEND = Action.AMEND, CANCEL = Action.CANCEL
cdef int64_t BID_CODE = Side.BID, ASK_CODE = Side.ASK


cdef enum Verdict:
    ACCEPTED
    BAD_ID  # already resting for an add; not resting for the others
    BAD_VALUE


# Enough to take back one event of a bulk call.
cdef struct Change:
    uint32_t* slot  # if the event appended a row: its slot, and what that held before
    uint32_t old_entry
    Py_ssize_t row  # the row that it resized, or -1; and that row's order before
    int64_t key
    int64_t quantity


cdef class Book:
    """The call phase of an auction, order by order. Arrival gives time priority.

    `bids` and `asks` start it with resting orders, which keep their times. Every method is atomic:
    one that raises has changed nothing, and threads may share a book.
    """

    cdef Resting bid_side, ask_side
    cdef object current_rules
    cdef Plan plan
    cdef int64_t clock  # the time of the next event; at int64's end, rows still give the order
    cdef cython.pymutex lock
    cdef object __weakref__

    def __cinit__(self):
        self.bid_side, self.ask_side = empty_side(BID), empty_side(ASK)
        self.current_rules, self.plan = Rules(), plan_of(None)

    def __init__(self, rules=None, bids=(), asks=()):
        cdef Plan plan = plan_of(rules)
        cdef int64_t clock = 0
        bid_side, ask_side = side_with(bids, BID, &clock), side_with(asks, ASK, &clock)
        rules = rules or Rules()
        with self.lock:
            self.bid_side, self.ask_side, self.clock = bid_side, ask_side, clock
            self.current_rules, self.plan = rules, plan

    @property
    def rules(self):
        """Can be set, to give the next auction a new reference price."""
        return self.current_rules

    @rules.setter
    def rules(self, rules):
        cdef Plan plan = plan_of(rules)
        rules = rules or Rules()
        with self.lock:
            self.current_rules, self.plan = rules, plan

    def add(self, side, id, price, quantity):
        """Puts a new order at the back of its price."""
        self.submit(event_of(ADD, side, id, price, quantity))

    def amend(self, side, id, price, quantity):
        """The order keeps its place if it keeps its price and does not raise its quantity."""
        self.submit(event_of(AMEND, side, id, price, quantity))

    def cancel(self, side, id):
        self.submit(event_of(CANCEL, side, id, 0, 0))

    def apply(self, events, *, bint skip_refused=False):
        """Applies a table of `EVENT`s in order: all of them or, on an error, none.

        With `skip_refused`, an event with a duplicate or unknown id is skipped instead. Returns
        the rows that were.
        """
        # A private copy: memory is reserved for the events as they are counted.
        cdef const Event[::1] view = as_events(events).copy()
        skipped = np.zeros(view.shape[0], np.uint8)
        cdef uint8_t[::1] flags = skipped
        cdef Change* changes = <Change*>take(view.shape[0] * sizeof(Change))
        cdef Py_ssize_t done = 0
        cdef int64_t clock
        try:
            with self.lock:
                clock = self.clock
                try:
                    with nogil:
                        self.play_all(view, skip_refused, flags, changes, &done)
                    return np.flatnonzero(skipped)
                except BaseException:
                    with nogil:
                        self.take_back(view, changes, done)
                    self.clock = clock
                    raise
        finally:
            release(changes)

    def indicative(self):
        """What `clearing` would return for the resting orders."""
        with self.lock:
            try:
                return clear_now(self.bid_side, self.ask_side, &self.plan)
            finally:
                self.drop_scratch()

    def uncross(self):
        """What `match` would return for the resting orders. What is left of them stays."""
        with self.lock:
            try:
                return trade(self.bid_side, self.ask_side, &self.plan)
            finally:
                self.drop_scratch()

    def orders(self):
        """The resting bids and asks at one moment, as new `ORDER` arrays in arrival order."""
        with self.lock:
            return array_of(self.bid_side), array_of(self.ask_side)

    @property
    def bids(self):
        with self.lock:
            return array_of(self.bid_side)

    @property
    def asks(self):
        with self.lock:
            return array_of(self.ask_side)

    def __eq__(self, other):
        """Books are equal if their rules are, and the same orders queue alike at each price."""
        if not isinstance(other, Book):
            return NotImplemented
        return self.rules == other.rules and all(map(np.array_equal, queues(self), queues(other)))

    def __reduce__(self):
        return type(self), (self.rules, *self.orders())

    def __repr__(self):
        return f"<Book of {self.bid_side.count} bids and {self.ask_side.count} asks>"

    cdef void* side_for(self, const Event* event) noexcept nogil:
        """A `Resting`, as a pointer so that it needs no GIL."""
        return <void*>self.bid_side if event.side == BID_CODE else <void*>self.ask_side

    cdef void drop_scratch(self) noexcept nogil:
        if self.bid_side.turns or self.ask_side.turns:
            self.bid_side.drop_scratch()
            self.ask_side.drop_scratch()

    cdef int submit(self, Event event) except -1:
        cdef Change change
        cdef Resting side
        cdef Verdict verdict
        with self.lock:
            side = <Resting>self.side_for(&event)
            side.reserve(event.action != CANCEL)
            verdict = play(side, &event, self.clock, &change)
            if verdict != ACCEPTED:
                field, cause = refusal(side, &event, verdict)
                raise InputError(cause, name_of(side.side), None, field)
            self.clock += self.clock < INT64_MAX
        return 0

    cdef int play_all(
        self, const Event[::1] events, bint skip, uint8_t[::1] skipped, Change* changes,
        Py_ssize_t* done,
    ) except -1 nogil:
        cdef Py_ssize_t row, new_bids = 0, new_asks = 0
        cdef const Event* event
        cdef void* side
        cdef Verdict verdict
        for row in range(events.shape[0]):
            event = &events[row]
            require_codes(event, row)
            new_bids += (event.action != CANCEL) & (event.side == BID_CODE)
            new_asks += (event.action != CANCEL) & (event.side == ASK_CODE)
        self.bid_side.reserve(new_bids)
        self.ask_side.reserve(new_asks)
        for row in range(events.shape[0]):
            event = &events[min(row + AHEAD, events.shape[0] - 1)]
            (<Resting>self.side_for(event)).expect(event.id)
            event = &events[row]
            side = self.side_for(event)
            verdict = play(<Resting>side, event, self.clock, &changes[row])
            if verdict == BAD_ID and skip:
                skipped[row] = True
            elif verdict != ACCEPTED:
                with gil:
                    field, cause = refusal(<Resting>side, event, verdict)
                    raise InputError(cause, "event", row, field)
            self.clock += self.clock < INT64_MAX
            done[0] += 1
        return 0

    cdef void take_back(
        self, const Event[::1] events, const Change* changes, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(count - 1, -1, -1):
            undo(<Resting>self.side_for(&events[row]), &changes[row])


cdef Verdict play(Resting side, const Event* event, int64_t time, Change* change) noexcept nogil:
    """Applies one event, for which there is room, or refuses it and changes nothing."""
    cdef uint32_t* slot = side.slot_of(event.id)
    cdef Py_ssize_t row = side.row_at(slot)
    cdef bint cancels = event.action == CANCEL
    change[0] = Change(NULL, slot[0], -1, 0, 0)
    if not cancels and is_bad(event.price, event.quantity):
        return BAD_VALUE
    if (row >= 0) == (event.action == ADD):
        return BAD_ID
    cdef int64_t held = side.rows.quantity[row] if row >= 0 else 0
    if not cancels and event.quantity > INT64_MAX - (side.total - held):
        return BAD_VALUE

    cdef int64_t key = 0 if cancels else key_of(event.price, side.side)
    if row >= 0:
        change.row, change.key, change.quantity = row, side.key_in(row), held
        if not cancels and key == change.key and event.quantity <= held:
            side.resize(row, key, event.quantity)
            return ACCEPTED
        side.resize(row, change.key, 0)
    if not cancels:
        change.slot = slot
        side.append(slot, Ranked(event.id, time, key, event.quantity))
    return ACCEPTED


cdef void undo(Resting side, const Change* change) noexcept nogil:
    """Changes must be undone latest first. A level that comes back takes a number freed since."""
    if change.slot:
        side.rows.used -= 1
        side.resize(side.rows.used, side.key_in(side.rows.used), 0)
        change.slot[0] = change.old_entry
    if change.row >= 0:
        side.resize(change.row, change.key, change.quantity)


cdef tuple refusal(Resting side, const Event* event, Verdict verdict):
    """The field at fault, and the cause."""
    order = f"{name_of(side.side)} {event.id}"
    if verdict == BAD_VALUE:
        # If the values pass on their own, the total is at fault.
        return fault_in(event.price, event.quantity, INT64_MAX)
    if event.action == ADD:
        return "id", f"duplicate id: {order} is already in the book"
    return "id", f"unknown id: {order} is not in the book"


cdef int require_codes(const Event* event, Py_ssize_t row) except -1 nogil:
    if event.action != ADD and event.action != AMEND and event.action != CANCEL:
        with gil:
            cause = f"unknown action {event.action}: use callcross.Action"
            raise InputError(cause, "event", row, "action")
    if event.side != BID_CODE and event.side != ASK_CODE:
        with gil:
            raise InputError(f"unknown side {event.side}: use callcross.Side", "event", row, "side")
    return 0


cdef Event event_of(int64_t action, side, id, price, quantity) except *:
    if type(side) is Side:
        side = side.name.lower()
    if not isinstance(side, str) or side != "bid" and side != "ask":
        raise InputError(f"unknown side {side!r}: use 'bid' or 'ask'", field="side")
    return Event(
        action,
        BID_CODE if side == "bid" else ASK_CODE,
        integer(id, "id", side),
        integer(price, "price", side),
        integer(quantity, "quantity", side),
    )


cdef inline int64_t integer(value, str field, side) except? -1:
    if type(value) is int or type(value) is np.int64:
        try:
            return value
        except OverflowError:
            pass
    return whole(value, field, side)


cdef Resting empty_side(int64_t sign):
    cdef Resting side = Resting.__new__(Resting)
    side.side = sign
    side.reserve(0)
    return side


cdef Resting side_with(data, int64_t sign, int64_t* clock):
    """A side that holds these orders. Moves the clock past their times."""
    cdef Resting side = empty_side(sign)
    orders = as_orders(data, name_of(sign)).copy()
    cdef Batch batch = batch_of(orders, sign)
    cdef const Order[::1] view = orders[np.argsort(orders["time"], kind="stable")]
    cdef const Order* order
    cdef Py_ssize_t row
    with nogil:
        batch.prepare()
        side.reserve(view.shape[0])
        for row in range(view.shape[0]):
            side.expect(view[min(row + AHEAD, view.shape[0] - 1)].id)
            order = &view[row]
            side.append(
                side.slot_of(order.id),
                Ranked(order.id, order.time, key_of(order.price, sign), order.quantity),
            )
            clock[0] = max(clock[0], order.time + (order.time < INT64_MAX))
    return side


cdef cnp.ndarray array_of(Resting side):
    cdef cnp.ndarray orders = new_array(_records.ORDER, side.count)
    cdef Order* first = <Order*>cnp.PyArray_DATA(orders)
    with nogil:
        side.copy_to(first)
    return orders


cdef list queues(Book book):
    """Each side's orders by price and then arrival, without their times."""
    return [
        orders[np.argsort(orders["price"], kind="stable")][["id", "price", "quantity"]]
        for orders in book.orders()
    ]
