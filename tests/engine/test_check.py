"""One fault, one finding; and the verdict is the spec's. Bids are 1, 2, ... and asks 11, 12, ..."""

import pickle
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import callcross as cc
from callcross import spec
from tests.engine import books as b

BOOK = b.book("5@12 5@11 5@10", "4@8 6@9 5@13")
FAIR = [(1, 11, 9, 4), (1, 12, 9, 1), (2, 12, 9, 5)]


def messages(report):
    return [(finding.kind, finding.message) for finding in report.findings]


@pytest.mark.parametrize(
    ("trades", "kind", "message"),
    [
        (
            [(7, 11, 9, 4), *FAIR[1:]],
            "unknown_order",
            "Bid 7 is not in the order book, yet it is named in the trade in row 0.",
        ),
        (
            [(1, 11, 9, -4), *FAIR[1:]],
            "bad_quantity",
            "The trade in row 0 has quantity -4; a trade's quantity must be positive.",
        ),
        (
            [(2, 11, 9, 4), *FAIR[1:]],
            "overfill",
            "Bid 2 (limit 11, 5) traded 9, 4 more than it ordered.",
        ),
        (
            [(bid, ask, 13, quantity) for bid, ask, _, quantity in FAIR],
            "limit_breach",
            "Bid 1 (limit 12, 5) bought at 13, above its limit, and so did bid 2, "
            "in the trade in row 0 and 2 more.",
        ),
        (
            [(1, 11, cc.MARKET, 4), *FAIR[1:]],
            "limit_breach",
            "The price of the trade in row 0 is 'market', at which nothing can trade.",
        ),
        (
            [(1, 11, 10, 4), *FAIR[1:]],
            "non_uniform_price",
            "The auction must have one price, but the trade in row 0 did not take its price of 9: "
            "it has 10.",
        ),
        (
            FAIR[1:],
            "volume_shortfall",
            "The auction traded 6, but its orders allowed 10: 4 more should have traded.",
        ),
        (
            [*FAIR[:2], (3, 12, 9, 5)],
            "priority_breach",
            "Bid 2 (limit 11, 5) got 0 while bid 3 (limit 10, lower in rank) got 5. It lost 5.",
        ),
        (
            [(bid, ask, 10, quantity) for bid, ask, _, quantity in FAIR],
            "wrong_price",
            "The auction traded at 10, but the price rule gives 9.",
        ),
    ],
)
def test_one_fault_gives_one_finding(trades, kind, message):
    report = cc.check(*BOOK, trades, cc.Rules(price_rule="lowest"))
    assert messages(report) == [(kind, message)]
    assert (report.compliant, report.finding_counts) == (False, {kind: 1})
    assert pickle.loads(pickle.dumps(report)) == report


def test_a_compliant_report():
    assert cc.check(*BOOK, FAIR) == cc.Report(
        findings=(),
        finding_counts={},
        differences=(),
        difference_count=0,
        price=9,
        volume=10,
        expected_volume=10,
    )


def test_two_faults_give_two_findings_and_the_differences():
    report = cc.check(*BOOK, [*FAIR[:2], (3, 12, 9, 2)])
    assert b.kinds(report) == ["volume_shortfall", "priority_breach"]
    assert [finding.lost for finding in report.findings] == [3, 5]
    assert report.differences == (("bid", 2, 5, 0), ("bid", 3, 0, 2), ("ask", 12, 6, 3))


def test_a_bad_quantity_does_not_hide_a_shortfall_elsewhere():
    assert b.kinds(cc.check(*BOOK, [*FAIR[:2], (1, 11, 9, 0)])) == [
        "bad_quantity",
        "volume_shortfall",
    ]


def test_tied_orders_may_share_in_any_way_but_later_ones_may_not():
    trades = [(1, 11, 5, 1), (2, 11, 5, 3)]
    tied = cc.check(*b.book("4@5:0 4@5:0", "4@5"), trades)
    assert (tied.compliant, tied.differences) == (True, ())
    assert messages(cc.check(*b.book("4@5:0 4@5:1", "4@5"), trades)) == [
        (
            "priority_breach",
            "Bid 1 (limit 5, 4) got 1 while bid 2 (limit 5, later) got 3. It lost 3.",
        )
    ]


def test_a_fault_elsewhere_does_not_put_a_tie_split_among_the_differences():
    report = cc.check(*b.book("4@5:0 4@5:0", "4@5 4@6"), [(1, 11, 5, 1), (2, 12, 5, 3)])
    assert report.differences == (("ask", 11, 4, 1), ("ask", 12, 0, 3))


def test_a_tie_is_not_sought_among_orders_that_were_never_ranked():
    """The first call leaves memory full of orders that tie with the second call's last fill."""
    tied = b.side("1@0:0 " * 3000)
    cc.match(tied, tied)
    bids = b.side("1@500:0 " * 1000 + "1@0:0 " * 2000)
    trades = cc.match(bids[:1500], tied[:1500]).trades
    cc.match(tied, tied)
    report = cc.check(bids, tied[:1500], trades[1:])
    assert report.differences == (("bid", 1, 1, 0), ("ask", 1, 1, 0))


def test_right_fills_at_the_wrong_price():
    pair, trades = b.book("3@40 2@10", "2@25 2@25"), [(1, 11, 40, 2), (1, 12, 40, 1)]
    assert cc.check(*pair, trades).compliant
    (finding,) = cc.check(*pair, trades, cc.Rules(price_rule="xetra-2013")).findings
    assert (finding.kind, finding.price, finding.expected_price) == ("wrong_price", 40, 25)


def test_a_price_that_no_reference_gives():
    report = cc.check(*b.book("1@9", "1@5"), [(1, 11, 7, 1)], cc.Rules(price_rule="nearest"))
    assert report.findings[0].message == (
        "The auction traded at 7, but the price rule gives that for no reference price: "
        "it gives prices from 5 to 9."
    )


@pytest.mark.parametrize(
    ("ranking", "other", "loser"), [("first", "last", 11), ("last", "first", 12)]
)
def test_a_finding_says_if_the_other_ranking_would_clear_it(ranking, other, loser):
    pair = b.book("4@9", "4@M 4@9")
    trades = cc.match(*pair, cc.Rules(market_orders=other)).trades
    (finding,) = cc.check(*pair, trades, cc.Rules(market_orders=ranking)).findings
    assert (finding.kind, finding.order_id, finding.cleared_by) == ("priority_breach", loser, other)
    assert finding.message.endswith(f"no breach if the venue ranks market orders {other}.")


def test_no_hint_if_the_other_ranking_fails_too():
    (finding,) = cc.check(*b.book("4@9", "4@M 4@8 4@9"), [(1, 13, 9, 4)]).findings
    assert finding.cleared_by is None


def test_modes_differ_in_what_they_ask():
    pair = b.book("1@100 1@85", "1@70 1@90")
    uniform, maximum = (cc.match(*pair, cc.Rules(mode)).trades for mode in cc.MODES)
    assert b.kinds(cc.check(*pair, maximum)) == ["non_uniform_price"]
    assert b.kinds(cc.check(*pair, uniform, cc.Rules("maximum"))) == ["volume_shortfall"]


def test_long_lists_are_capped_with_their_totals():
    bids = b.side(" ".join(["1@5"] * 600))
    trades = [(bid.id, 1, 5, 1) for bid in bids[300:]] + [(1, 1, 5, 0)]
    report = cc.check(bids, b.side("300@5"), trades, max_differences=7)
    assert report.finding_counts == {"bad_quantity": 1, "priority_breach": 300}
    assert (len(report.findings), report.finding_count) == (101, 301)
    assert (len(report.differences), report.difference_count) == (7, 600)
    assert len(cc.check(bids, b.side("300@5"), trades, max_findings=None).findings) == 301
    assert not cc.check(bids, b.side("300@5"), trades, max_findings=0).compliant


@pytest.mark.parametrize("ordered", [5, 2**63 - 1])
def test_quantities_whose_sum_wraps_around_to_the_right_fill(ordered):
    pair = b.book(f"{ordered}@5", f"{ordered}@5")
    trades = [(1, 11, 5, 2**62)] * 4 + [(1, 11, 5, ordered)]
    report = cc.check(*pair, trades)
    total = 2**64 + ordered
    assert [(f.kind, f.actual) for f in report.findings] == [("overfill", total)] * 2
    assert report.volume == total
    assert report.differences == (("bid", 1, ordered, total), ("ask", 11, ordered, total))


def test_a_notation_writes_the_figures():
    class Cents(cc.Notation):
        def order_id(self, side, order_id):
            return f"{side[0]}-{order_id}"

        def price(self, ticks):
            return f"{ticks // 100}.{ticks % 100:02}"

    (finding,) = cc.check(*BOOK, [(bid, ask, 8, q) for bid, ask, _, q in FAIR]).findings
    assert finding.describe(Cents()) == (
        "Ask a-12 (limit 0.09, 6) sold at 0.08, below its limit, in the trade in row 1 and 1 more."
    )


def test_fair_refuses_what_is_not_a_matching():
    with pytest.raises(cc.InputError, match=r"trades, row 1: .*Ask 99 is not in") as error:
        cc.fair(*BOOK, [FAIR[0], (1, 99, 9, 1)])
    assert error.value.field == "ask_id"


def tampered(trades, bids, asks, r):
    trades = list(trades)
    for _ in range(r.randrange(3) if trades else 0):
        row = r.randrange(len(trades))
        trade = trades[row]
        step = r.choice([-1, 1])
        trades[row] = r.choice(
            [
                trade._replace(bid_id=r.choice(bids).id),
                trade._replace(ask_id=r.choice([*asks, spec.Order(77, 0, 0, 0)]).id),
                trade._replace(quantity=r.choice([trade.quantity // 2, 2**63 - 1, -(2**63)])),
                trade._replace(price=r.choice([step, cc.MARKET, -(2**63)])),
            ]
        )
    if r.random() < 0.3:
        price = r.randint(-7, 7)
        trades = [trade._replace(price=price) for trade in trades]
    return trades


@settings(max_examples=400)
@given(b.books(max_size=6) | b.extreme_books, b.rules(), st.integers(0, 2**32))
def test_the_verdict_is_the_specs_and_each_finding_is_true(pair, rules, seed):
    r = random.Random(seed)
    for source in (
        cc.Rules(m, None, 0, ranking)
        for m, ranking in (("uniform", "first"), ("uniform", "last"), ("maximum", "first"))
    ):
        trades = tampered(spec.auction(*pair, source), *pair, r)
        report = cc.check(*pair, trades, rules)
        assert report.compliant == spec.complies(trades, *pair, rules)
        assert len(report.findings) == report.finding_count
        assert all(finding.message.endswith(".") for finding in report.findings)
        real = [trade for trade in trades if trade.quantity > 0]
        for side, order_id, expected, actual in report.differences:
            assert expected != actual == spec.fills(real, side)[order_id]
        for finding in report.findings:
            if finding.kind == "priority_breach":
                assert_was_passed_over(finding, real, pair, rules)


def assert_was_passed_over(finding, trades, pair, rules):
    orders = {order.id: order for order in pair[finding.side == "ask"]}
    loser, gainer = orders[finding.order_id], orders[finding.other_order_id]
    fills = spec.fills(trades, finding.side)
    assert fills[loser.id] == finding.actual < finding.expected <= loser.quantity
    assert fills[gainer.id] == finding.other_fill > 0
    if rules.market_orders == "first" or (loser.price == b.M) == (gainer.price == b.M):
        assert spec.rank(loser, finding.side) < spec.rank(gainer, finding.side)
