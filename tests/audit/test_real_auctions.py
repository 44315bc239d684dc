"""The command on real exchanges' files."""

import csv
import io
from pathlib import Path

import pytest


def by_name(result):
    return {auction["name"]: auction for auction in result.json["auctions"]}


def test_match_equals_the_certified_program_row_for_row(command, data):
    assert command("match", data / "paper/exchange", "--output", "ours").exit_code == 0
    certified = list((data / "paper/certified").glob("*.trade"))
    assert len(certified) == 100
    for path in certified:
        assert Path("ours", path.name).read_text().split() == path.read_text().split(), path.name


def test_check_flags_three_stocks_and_names_the_market_order_passed_over(command, data):
    result = command("check", data / "paper/exchange", "--format", "json")
    auctions = by_name(result)
    flagged = {name: each["findings"] for name, each in auctions.items() if each["findings"]}
    assert (result.exit_code, len(auctions), list(flagged)) == (1, 100, ["s18", "s68", "s87"])
    for name, (finding,) in flagged.items():
        rows = csv.reader((data / f"paper/exchange/{name}.{finding['side']}").read_text().split())
        price = next(row[2] for row in rows if row[0] == finding["order_id"])
        assert price == {"bid": "1073741823", "ask": "0"}[finding["side"]]
        assert (finding["kind"], finding["cleared_by"]) == ("priority_breach", "last")
        assert "ranks market orders last" in finding["message"]


def test_all_comply_under_the_venues_rules(command, data):
    rules = ("--market-orders", "last", "--price-rule", "least-surplus")
    result = command("check", data / "paper/exchange", *rules, "--format", "json")
    auctions = by_name(result)
    assert (result.exit_code, len(auctions)) == (0, 100)
    undecided = [name for name, auction in auctions.items() if auction["notes"]]
    assert undecided == ["s27", "s39", "s51", "s60", "s96"]


def test_infer_finds_the_venues_rules(command, data):
    result = command("infer", data / "paper/exchange", "--format", "json").json
    rules = {(fit["mode"], fit["market_orders"], fit["price_rule"]): fit for fit in result["rules"]}
    best = result["rules"][0]
    assert (result["auction_count"], result["traded_count"]) == (100, 47)
    assert best is rules["uniform", "last", "least-surplus"]
    assert (best["fits"], best["fits_traded"], best["fits_assumed"]) == (100, 47, 5)
    assert rules["uniform", "last", "lowest"]["fits_traded"] == 33
    paper = rules["uniform", "first", None]
    assert (paper["fits"], paper["counter_example"]["name"]) == (97, "s18")


def test_match_equals_shanghais_trades_row_for_row(command, data):
    books = data / "shanghai/books"
    assert command("match", books, "--price-rule", "shanghai", "--output", "ours").exit_code == 0
    theirs = list(books.glob("*_trades.csv"))
    assert len(theirs) == 10
    for path in theirs:
        assert Path("ours", path.name).read_text().split() == path.read_text().split()
    assert command("check", books, "--price-rule", "shanghai").exit_code == 0


@pytest.mark.parametrize("more", [(), ("--at", "09:25:00")])
def test_the_untouched_feed_complies(command, data, examples, more):
    feed, profile = data / "shanghai/feed", examples / "profiles/shanghai-feed.toml"
    files = (feed / "orders.csv", feed / "trades.csv")
    result = command("check", *files, "--profile", profile, "--format", "csv", *more)
    rows = [
        (row["name"], row["status"], row["price"], row["problems"])
        for row in csv.DictReader(io.StringIO(result.stdout))
    ]
    assert rows == [
        ("600536.SH", "compliant", "51.21", ""),
        ("600761.SH", "compliant", "21.30", ""),
        ("600961.SH", "compliant", "9.11", ""),
        ("601825.SH", "compliant", "5.48", ""),
        ("605580.SH", "compliant", "14.56", ""),
    ]


def test_trades_matched_from_the_feed_are_read_back_under_its_profile(command, data, examples):
    feed, profile = data / "shanghai/feed/orders.csv", examples / "profiles/shanghai-feed.toml"
    assert command("match", feed, "--profile", profile, "-o", "ours.csv").exit_code == 0
    assert command("check", feed, "ours.csv", "--profile", profile).exit_code == 0
