"""Each result of the paper, as a property of the spec and of the engine where it applies."""

import random
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

import callcross as cc
from callcross import spec
from tests.engine.books import any_matching, book, books, side

ANY_REFERENCE = cc.Rules(reference_price=0)
MAXIMUM = cc.Rules(mode="maximum", reference_price=0)
seeds = st.integers(0, 2**32).map(random.Random)


def with_distinct_times(pair):
    return [[o._replace(time=o.time * 100 + n) for n, o in enumerate(side)] for side in pair]


def max_flow(bids, asks, can_meet):
    """The greatest volume, by augmenting paths over single units. It knows nothing of rank."""
    buyers = [bid for bid in bids for _ in range(bid.quantity)]
    sellers = [ask for ask in asks for _ in range(ask.quantity)]
    partner = {}

    def place(buyer, seen):
        for seller, ask in enumerate(sellers):
            if seller not in seen and can_meet(buyers[buyer], ask):
                seen.add(seller)
                if seller not in partner or place(partner[seller], seen):
                    partner[seller] = buyer
                    return True
        return False

    return sum(place(buyer, set()) for buyer in range(len(buyers)))


def most_at_any_prices(bids, asks):
    return max_flow(bids, asks, lambda b, a: cc.MARKET in (b.price, a.price) or b.price >= a.price)


def most_at_one_price(bids, asks):
    return max(
        max_flow(
            bids, asks, lambda b, a, p=p: b.price >= p and (a.price <= p or a.price == cc.MARKET)
        )
        for p in range(-6, 7)
    )


def trades_of(array):
    return [spec.Trade(*row) for row in array.tolist()]


def all_fills(trades):
    return spec.fills(trades, "bid"), spec.fills(trades, "ask")


def test_the_predicates_can_say_no():
    bids, asks = book("2@10 2@9", "2@8")
    assert spec.admissible(bids, asks)
    for bad in (bids + bids[:1], side("0@1"), side(f"1@{2**62}"), side(f"{2**62}@1 {2**62}@1")):
        assert not spec.admissible(bad, asks)
    for bad in ((3, 11, 9, 1), (1, 11, 9, 0), (1, 11, 9, 3), (1, 11, 11, 1), (1, 11, 7, 1)):
        assert not spec.is_matching([spec.Trade(*bad)], bids, asks)
    assert not spec.is_fair([spec.Trade(2, 11, 9, 2)], bids, asks)
    assert not spec.is_uniform([spec.Trade(1, 11, 9, 1), spec.Trade(1, 11, 8, 1)])


def test_figure_1_maximum_can_beat_uniform():
    bids, asks = book("1@100 1@85", "1@70 1@90")
    assert spec.um(bids, asks) == [(1, 11, 70, 1)]
    assert spec.mm(bids, asks) == [(2, 11, 70, 1), (1, 12, 90, 1)]


@given(books(), st.integers(-8, 8))
def test_demand_supply_inequality(pair, price):
    bound = spec.volume_bound(*pair, price)
    assert most_at_any_prices(*pair) <= bound == cc.volume_bound(*pair, price)


@given(books(), seeds)
def test_foa_and_fob_are_correct(pair, r):
    bids, asks = pair
    trades = any_matching(bids, asks, r)
    for result, orders, own, other in (
        (spec.foa(trades, asks), asks, "ask", "bid"),
        (spec.fob(trades, bids), bids, "bid", "ask"),
    ):
        assert spec.is_matching(result, bids, asks)
        assert spec.volume(result) == spec.volume(trades)
        assert spec.is_fair_on(result, orders, own)
        assert spec.fills(result, other) == spec.fills(trades, other)


@given(books(), seeds)
def test_fair_is_correct(pair, r):
    trades = any_matching(*pair, r)
    for result in (spec.fair(trades, *pair), trades_of(cc.fair(*pair, trades))):
        assert spec.is_matching(result, *pair)
        assert spec.is_fair(result, *pair)
        assert spec.volume(result) == spec.volume(trades)


@given(books())
def test_match_gives_a_matching_fair_on_each_sorted_side(pair):
    bids, asks = pair
    assert spec.is_matching(spec.match(bids, asks, 0), bids, asks)
    assert spec.is_fair_on(spec.match(spec.ranked(bids, "bid"), asks, 0), bids, "bid")
    assert spec.is_fair_on(spec.match(bids, spec.ranked(asks, "ask"), 0), asks, "ask")


@given(books())
def test_match_is_optimal_and_starts_with_the_extreme_pair(pair):
    """The optimality lemmas, and the surgery lemmas that they rest on."""
    bids, asks = spec.ranked(pair[0], "bid"), spec.ranked(pair[1], "ask")
    for queue, most in ((asks, most_at_one_price), (asks[::-1], most_at_any_prices)):
        trades = spec.match(bids, queue, 0)
        assert spec.volume(trades) == most(bids, asks)
        if bids and asks and spec.limit(bids[0], "bid") >= spec.limit(queue[0], "ask"):
            assert trades[0][:2] == (bids[0].id, queue[0].id)
            assert trades[0].quantity == min(bids[0].quantity, queue[0].quantity)


@given(books())
def test_um_is_correct(pair):
    for trades in (spec.um(*pair, ANY_REFERENCE), trades_of(cc.match(*pair, ANY_REFERENCE).trades)):
        assert spec.is_matching(trades, *pair)
        assert spec.is_uniform(trades)
        assert spec.is_fair(trades, *pair)
        assert spec.volume(trades) == most_at_one_price(*pair)


@given(books())
def test_mm_is_correct(pair):
    for trades in (spec.mm(*pair, 0), trades_of(cc.match(*pair, MAXIMUM).trades)):
        assert spec.is_matching(trades, *pair)
        assert spec.is_fair(trades, *pair)
        assert spec.volume(trades) == most_at_any_prices(*pair)


@given(books().map(with_distinct_times), seeds)
def test_completeness_fair_matchings_of_one_volume_have_the_same_fills(pair, r):
    bids, asks = pair
    fills_by_volume = {}
    matchings = [any_matching(bids, asks, r) for _ in range(20)]
    for trades in [*matchings, spec.um(bids, asks, ANY_REFERENCE), spec.mm(bids, asks, 0)]:
        for result in (trades, spec.fair(trades, *pair), spec.fob(spec.foa(trades, asks), bids)):
            if spec.is_fair(result, bids, asks):
                fills = all_fills(result)
                assert fills_by_volume.setdefault(spec.volume(result), fills) == fills


@given(books(), seeds)
def test_fairness_certificate_the_fills_of_a_fair_matching_are_fair(pair, r):
    trades = spec.um(*pair, ANY_REFERENCE)
    bought, sold = (list(fills.elements()) for fills in all_fills(trades))
    r.shuffle(sold)
    pairs = Counter(zip(bought, sold, strict=True))
    repaired = [spec.Trade(*ids, trades[0].price, quantity) for ids, quantity in pairs.items()]
    assert spec.is_matching(repaired, *pair)
    assert spec.is_fair(repaired, *pair)
    assert cc.check(*pair, repaired).compliant
