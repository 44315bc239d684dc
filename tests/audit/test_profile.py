from decimal import Decimal

import pytest

import callcross_audit as audit
from tests.audit.files import orders, refusal, write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a profile starts with the line: version = 1"),
        ("version = 2", "a profile of version 2 needs a later release"),
        ("version = ", "this is not a TOML file"),
        ("version = 1\ntick = 1", "the profile has an unknown key 'tick'"),
        ("version = 1\nrules = 1", "[rules] must be a table"),
        ("version = 1\n[rules]\nprice-rule = 'lowest'", "unknown key 'price-rule': use mode,"),
        ("version = 1\n[rules]\nmode = 'best'", "unknown mode 'best'"),
        ("version = 1\n[rules]\ntick = true", "the tick 'True' is not a number"),
        ("version = 1\n[files]\nencoding = 5", "unknown encoding 5"),
        ("version = 1\n[orders]\nqty = 'Q'", "[orders] has an unknown key 'qty'"),
        ("version = 1\n[orders]\nid = 1", "[orders] id must be a column's heading"),
        ("version = 1\n[codes]\nbuy = 1\nsell = [1]", "gives '1' to both buy and sell"),
    ],
)
def test_a_bad_profile_is_named_with_its_fault(text, message):
    with pytest.raises(audit.AuditError, match=r"^venue\.toml: ") as error:
        audit.Profile.load(write("venue.toml", text))
    assert message in str(error.value)


def test_a_tick_written_as_a_float_is_exact():
    profile = audit.Profile.load(write("v.toml", "version = 1", "[rules]", "tick = 0.10"))
    assert str(profile.tick) == "0.10"
    assert audit.Profile(tick=0.1).tick == Decimal("0.1")


def test_options_outrank_the_profile_and_maximum_mode_drops_its_uniform_rules(command):
    write("v.toml", "version = 1", "[rules]", "price_rule = 'highest'", "market_orders = 'last'")
    start = ("match", orders("1,B,1,12,5", "2,S,2,10,5"), "--profile", "v.toml", "--format", "json")
    assert command(*start).json["auctions"][0]["price"] == "12"
    assert command(*start, "--price-rule", "midpoint").json["auctions"][0]["price"] == "11"
    rules = command(*start, "--mode", "maximum").json["rules"]
    assert (rules["mode"], rules["price_rule"], rules["market_orders"]) == (
        "maximum",
        None,
        "first",
    )


def test_a_column_that_the_profile_names_must_be_there():
    error = refusal(orders("1,B,1,12,5"), orders={"time": "ApplSeqNum"})
    assert "there is no column 'ApplSeqNum' (the profile's time)" in error


def test_a_profile_can_say_that_a_column_is_not_to_be_read():
    write("o.csv", "date,id,side,price,qty", "mon,1,B,10,5", "tue,2,S,10,5")
    (auction,) = audit.match("o.csv", audit.Profile(orders={"date": ""})).auctions
    assert auction.volume == 5
