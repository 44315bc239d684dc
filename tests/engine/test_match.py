"""The engine equals the spec, trade for trade."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import callcross as cc
from callcross import spec
from tests.engine import books as b

# Orders a side, on both sides of each switch: insertion sort (12), prefetching (32), a word of
# sifted rows and the tiny grid (64), the sort's stack (255), the survey's block and the GIL (256),
# the sampled grid (2048) and the Bloom filter (4096). The streamed sort has a test of its own.
SIZES = [12, 13, 32, 33, 64, 65, 255, 256, 257, 2048, 2049, 4096, 4097]


def assert_agrees(bids, asks, rules):
    arrays = cc.as_orders(bids), cc.as_orders(asks)
    result = b.assert_equals_spec(lambda: cc.match(*arrays, rules), bids, asks, rules)
    if result is not None:
        assert b.figures(cc.clearing(*arrays, rules)) == b.figures(result)
        assert cc.check(*arrays, result.trades, rules).compliant
        assert cc.Book(rules, *arrays).uncross().trades.tolist() == result.trades.tolist()


@settings(max_examples=600)
@given(b.books(), b.rules())
def test_small_books(pair, rules):
    assert_agrees(*pair, rules)


@settings(max_examples=300)
@given(b.extreme_books, b.rules(b.EXTREME))
def test_books_at_the_edges_of_int64(pair, rules):
    assert_agrees(*pair, rules)


@pytest.mark.parametrize("prices", b.PRICE_SHAPES)
@pytest.mark.parametrize("size", SIZES)
@settings(max_examples=1)
@given(seed=st.integers(0, 2**32))
def test_sizes_around_each_switch(size, prices, seed):
    r = random.Random(f"{size} {prices} {seed}")
    bids, asks = b.large_book(size, prices, r.choice(list(b.TIME_SHAPES)), r.random())
    reference = r.choice([0, 2**39])
    rule, ranking = r.choice([None, *cc.PRICE_PRESETS]), r.choice(cc.MARKET_RANKINGS)
    assert_agrees(bids, asks, cc.Rules("uniform", rule, reference, ranking))
    assert_agrees(bids, asks, cc.Rules("maximum", None, reference))
    trades = b.any_matching(bids, asks, r)
    assert cc.fair(bids, asks, trades).tolist() == spec.fair(trades, bids, asks)


@pytest.mark.parametrize("size", [2**14 - 1, 2**14])
def test_a_bucket_too_large_for_the_cache(size):
    assert_agrees(*b.large_book(size, "one price", "shuffled", 1), cc.Rules())


@pytest.mark.parametrize("times", b.TIME_SHAPES)
def test_prices_that_the_sample_misses(times):
    bids, asks = b.large_book(4096, "wide", times, 1)
    for orders in (bids, asks):
        orders[::64] = [order._replace(price=2**20) for order in orders[::64]]
    assert_agrees(bids, asks, cc.Rules(price_rule="shanghai"))


@given(b.books() | b.extreme_books, st.integers(0, 2**32))
def test_fair(pair, seed):
    trades = b.any_matching(*pair, random.Random(seed))
    assert cc.fair(*pair, trades).tolist() == spec.fair(trades, *pair)


@given(b.books(max_size=30) | b.extreme_books)
def test_curves_and_the_bound(pair):
    bids, asks = pair
    prices = sorted({order.price for order in bids + asks} - {cc.MARKET})
    expected = [(p, spec.demand(bids, p), spec.supply(asks, p)) for p in prices]
    curves = cc.curves(bids, asks)
    assert list(zip(curves.price, curves.demand, curves.supply, strict=True)) == expected
    for price in (*prices, -b.TOP, 3, b.TOP):
        assert cc.volume_bound(bids, asks, price) == spec.volume_bound(bids, asks, price)


@pytest.mark.parametrize("mode", cc.MODES)
@pytest.mark.parametrize(("bids", "asks"), [("", ""), ("1@5", ""), ("", "1@M"), ("3@99", "3@100")])
def test_no_trade_is_a_result(bids, asks, mode):
    bids, asks = b.book(bids, asks)
    result = cc.match(bids, asks, cc.Rules(mode))
    assert b.figures(result) == (None, None, 0, None)
    assert (result.trades.dtype, len(result.trades)) == (cc.TRADE, 0)
    assert result.bid_fills.tolist() == [0] * len(bids)


def test_a_result_owns_its_arrays_and_leaves_the_input_alone():
    bids, asks = (cc.as_orders(side) for side in b.large_book(5000, "narrow", "shuffled", 2))
    before = bids.copy(), asks.copy()
    result = cc.match(bids, asks)
    kept = pickle.loads(pickle.dumps(result))
    assert (bids.tolist(), asks.tolist()) == (before[0].tolist(), before[1].tolist())
    bids["quantity"] = 1
    assert cc.match(bids, asks) != result
    assert result == kept


def test_many_threads_get_their_own_answers():
    pairs = [
        [cc.as_orders(side) for side in b.large_book(4000, "narrow", "shuffled", seed)]
        for seed in range(4)
    ]

    def run(pair):
        result = cc.match(*pair)
        return result, cc.check(*pair, result.trades[1:]), cc.fair(*pair, result.trades).tobytes()

    expected = [run(pair) for pair in pairs]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(run, pairs * 50)) == expected * 50
