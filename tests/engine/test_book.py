import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import callcross as cc
from callcross import spec
from tests.engine import books as b

ADD, AMEND, CANCEL = cc.Action
BID, ASK = cc.Side


class Model:
    """A live book in plain Python: each side is a dict in arrival order."""

    def __init__(self):
        self.sides = {BID: {}, ASK: {}}
        self.clock = 0

    def play(self, action, side, order_id, price, quantity):
        """Returns whether the event was accepted."""
        orders = self.sides[side]
        old = orders.get(order_id)
        if (old is None) != (action == ADD):
            return False
        if action == AMEND and price == old.price and quantity <= old.quantity:
            orders[order_id] = old._replace(quantity=quantity)
        else:
            orders.pop(order_id, None)
            if action != CANCEL:
                orders[order_id] = spec.Order(order_id, self.clock, price, quantity)
        self.clock += 1
        return True

    def play_skipping(self, events):
        skipped = []
        for row, event in enumerate(events):
            if not self.play(*event):
                skipped.append(row)
                self.clock += 1
        return skipped

    def orders(self):
        return [list(side.values()) for side in self.sides.values()]

    def uncross(self, book):
        pair = self.orders()
        result = b.assert_equals_spec(book.uncross, *pair, book.rules)
        if result is not None:
            for side, orders, fills in zip(
                cc.Side, pair, (result.bid_fills, result.ask_fills), strict=True
            ):
                left = (
                    o._replace(quantity=o.quantity - f)
                    for o, f in zip(orders, fills.tolist(), strict=True)
                )
                self.sides[side] = {order.id: order for order in left if order.quantity}

    def assert_equals(self, book):
        pair = self.orders()
        assert [side.tolist() for side in book.orders()] == pair
        rules = cc.Rules("maximum", None, 0) if book.rules.mode == "maximum" else book.rules
        try:
            trades = spec.auction(*pair, rules)
        except cc.InputError:
            with pytest.raises(cc.InputError, match="reference price"):
                book.indicative()
        else:
            assert b.figures(book.indicative()) == b.spec_figures(*pair, rules, trades)


events = st.tuples(
    st.sampled_from([ADD, ADD, AMEND, CANCEL]),
    st.sampled_from(cc.Side),
    st.integers(0, 7),
    st.sampled_from([*range(-3, 4), cc.MARKET, b.TOP, -b.TOP]),
    st.integers(1, 4),
)


class LiveBook(RuleBasedStateMachine):
    @initialize(rules=b.rules())
    def open(self, rules):
        self.book, self.model = cc.Book(rules), Model()

    @rule(event=events)
    def one_event(self, event):
        action, side, *terms = event
        method = getattr(self.book, action.name.lower())
        arguments = side.name.lower(), *(terms[:1] if action == CANCEL else terms)
        if self.model.play(*event):
            method(*arguments)
        else:
            with pytest.raises(
                cc.InputError, match="duplicate id" if action == ADD else "unknown id"
            ):
                method(*arguments)

    @rule(batch=st.lists(events, max_size=20))
    def bulk_skipping(self, batch):
        skipped = self.book.apply(batch, skip_refused=True)
        assert skipped.tolist() == self.model.play_skipping(batch)

    @rule(batch=st.lists(events, max_size=20))
    def bulk_that_fails_at_its_end(self, batch):
        with pytest.raises(cc.InputError, match=f"row {len(batch)}: quantity 0"):
            self.book.apply([*batch, (ADD, BID, 99, 1, 0)], skip_refused=True)

    @rule()
    def uncross(self):
        self.model.uncross(self.book)

    @rule(rules=b.rules())
    def change_rules(self, rules):
        self.book.rules = rules

    @invariant()
    def equals_the_spec(self):
        self.model.assert_equals(self.book)
        assert cc.Book(self.book.rules, self.book.bids, self.book.asks) == self.book


TestLiveBook = LiveBook.TestCase
TestLiveBook.settings = settings(max_examples=80, stateful_step_count=40)


@pytest.mark.parametrize("prices", ["narrow", "wide", "markets"])
def test_a_long_day_of_auctions(prices):
    """Enough orders to rebalance the trees, reuse their levels and compact the rows many times."""
    r, price = random.Random(3), b.PRICE_SHAPES[prices]
    book, model = cc.Book(), Model()
    for _ in range(30):
        batch = [
            (
                r.choice(list(cc.Action)),
                r.choice([BID, ASK]),
                r.randrange(900),
                price(r),
                r.randint(1, 9),
            )
            for _ in range(r.choice([10, 1500]))
        ]
        with pytest.raises(cc.InputError, match="unknown id"):
            book.apply(
                [(CANCEL, side, i, 0, 0) for side in cc.Side for i in [*model.sides[side], -1]]
            )
        assert book.apply(batch, skip_refused=True).tolist() == model.play_skipping(batch)
        ranking = r.choice(cc.MARKET_RANKINGS)
        book.rules = r.choice(
            [cc.Rules("uniform", "xetra-2013", 0, ranking), cc.Rules("maximum", None, 0)]
        )
        model.assert_equals(book)
        if r.random() < 0.5:
            model.uncross(book)


def test_prices_that_only_rise_leave_the_trees_shallow():
    """A lopsided tree would overrun the fixed stack with which `uncross` walks it."""
    book = cc.Book()
    for start in range(0, 60_000, 3000):
        events = np.zeros(6000, cc.EVENT)
        events["action"], events["side"], events["quantity"] = ADD, [BID, ASK] * 3000, 1
        events["id"] = events["price"] = start + np.arange(6000) // 2
        book.apply(events)
        expected = cc.match(*book.orders())
        assert book.uncross() == expected


def test_the_indicative_price_is_never_stale():
    book = cc.Book()
    book.add("bid", 1, 99, 3)
    book.add("ask", 1, 100, 3)
    assert b.figures(book.indicative()) == (None, None, 0, None)
    book.amend("bid", 1, 100, 3)
    assert b.figures(book.indicative()) == (100, (100, 100), 3, 0)
    book.cancel("ask", 1)
    assert book.indicative().volume == 0


@pytest.mark.parametrize(
    ("amends", "first"), [([(5, 3)], 1), ([(5, 2)], 1), ([(5, 4)], 2), ([(6, 3), (5, 3)], 2)]
)
def test_which_amends_keep_their_place(amends, first):
    book = cc.Book(None, *b.book("3@5 3@5", "1@5"))
    for price, quantity in amends:
        book.amend("bid", 1, price, quantity)
    assert book.uncross().trades.tolist() == [(first, 11, 5, 1)]


@pytest.mark.parametrize(
    ("call", "arguments", "words"),
    [
        ("add", ("buy", 3, 5, 1), "unknown side 'buy'"),
        ("add", ("bid", 3, 5, 0), "quantity 0 is not positive"),
        ("add", ("bid", 3, 5.5, 1), "price 5.5 is not a whole number"),
        ("add", ("bid", 2**63, 5, 1), "does not fit"),
        ("add", ("bid", 3, -(2**63), 1), "out of range"),
        ("add", ("bid", 3, 5, 2**63 - 6), "overflows"),
        ("amend", ("bid", 1, 5, 2**63 - 3), "overflows"),
        ("amend", ("bid", 1, None, 1), "price is missing"),
        (
            "apply",
            ([(CANCEL, BID, 1, 0, 0), (0, BID, 3, 5, 1)],),
            "events, row 1: unknown action 0",
        ),
        ("apply", ([(CANCEL, 3, 1, 0, 0)],), "events, row 0: unknown side 3"),
        ("apply", ([(CANCEL, BID, 1, 0, 0)] * 2,), "events, row 1: unknown id: bid 1"),
    ],
)
def test_a_refused_event_changes_nothing(call, arguments, words):
    pair = b.book("3@5 3@5", "1@5")
    book = cc.Book(None, *pair)
    with pytest.raises(cc.InputError, match=words):
        getattr(book, call)(*arguments)
    assert book.bids.tolist() == pair[0]
    assert book.uncross() == cc.match(*pair)


def test_a_rebuilt_book_keeps_its_times_and_queues_new_orders_behind():
    book = cc.Book(None, b.side(f"1@5:{2**63 - 1} 1@5:-9"))
    book.add(BID, 3, 5, 1)
    book.add(ASK, 1, 5, 3)
    copy = pickle.loads(pickle.dumps(book))
    assert copy == book != cc.Book(None, book.bids[::-1], book.asks)
    assert copy.uncross().trades["bid_id"].tolist() == [2, 1, 3]
    with pytest.raises(cc.InputError, match="bids, row 1: duplicate id"):
        cc.Book(None, [(1, 1, 5, 1), (1, 0, 5, 1)])


def test_threads_that_share_a_book_lose_no_unit():
    book = cc.Book()

    def trader(number):
        r, added, traded = random.Random(number), 0, 0
        for start in range(number * 10**6, number * 10**6 + 30_000, 300):
            batch = [(ADD, s, start + i, r.randrange(50), 2) for i in range(100) for s in cc.Side]
            book.apply(np.array(batch, cc.EVENT))
            for i in range(200, 220):
                book.add("bid", start + i, r.randrange(50), 2)
                book.add("ask", start + i, r.randrange(50), 2)
                book.indicative()
            added += 240
            traded += book.uncross().volume
        return added - traded

    with ThreadPoolExecutor(4) as pool:
        left = sum(pool.map(trader, range(4)))
    assert [int(side["quantity"].sum()) for side in book.orders()] == [left, left]
    assert book.indicative() == cc.clearing(*book.orders())
