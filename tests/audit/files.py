"""Writes small input files, and reads results as tuples."""

from pathlib import Path

import callcross_audit as audit

ORDERS = "id,side,time,price,quantity"
TRADES = "bid_id,ask_id,price,quantity"


def write(name, *lines):
    """One line for each argument; or the bytes given."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    is_bytes = lines and isinstance(lines[0], bytes)
    path.write_bytes(lines[0] if is_bytes else "".join(f"{line}\n" for line in lines).encode())
    return name


def orders(*rows):
    return write("orders.csv", ORDERS, *rows)


def trades(*rows):
    return write("trades.csv", TRADES, *rows)


def matched(path, **settings):
    """The trades of the file's one auction, each as a line of CSV."""
    (auction,) = audit.match(path, audit.Profile(**settings)).auctions
    assert auction.error is None
    return [",".join(row.values()) for row in auction.trades.to_pylist()]


def refusal(path, **settings):
    (auction,) = audit.match(path, audit.Profile(**settings)).auctions
    assert auction.status == "error"
    return auction.error


def checked(orders, trades, **settings):
    (auction,) = audit.check(orders, trades, audit.Profile(**settings)).auctions
    return auction


def statuses(result):
    return {auction.name: auction.status for auction in result.auctions}
