import csv

import pytest

import callcross as cc
from callcross import spec

pytest.register_assert_rewrite("tests.engine.books")


def _rows(path):
    return [[int(cell) for cell in line.split(",")] for line in path.read_text().split()]


def _paper_side(path, market):
    return [spec.Order(i, t, cc.MARKET if p == market else p, q) for i, t, p, q in _rows(path)]


@pytest.fixture(scope="session")
def paper(data):
    """For each stock: bids, asks, the exchange's trades and the certified trades."""
    exchange, certified = data / "paper/exchange", data / "paper/certified"
    return {
        name: (
            _paper_side(exchange / f"{name}.bid", 1073741823),
            _paper_side(exchange / f"{name}.ask", 0),
            [spec.Trade(*row) for row in _rows(exchange / f"{name}.trade")],
            [spec.Trade(*row) for row in _rows(certified / f"{name}.trade")],
        )
        for name in (f"s{number}" for number in range(1, 101))
    }


@pytest.fixture(scope="session")
def shanghai(data):
    """For each auction: bids, asks and the exchange's trades."""

    def read(path, record, side=None):
        rows = csv.DictReader(path.read_text().splitlines())
        return [record(*(int(r[f]) for f in record._fields)) for r in rows if r.get("side") == side]

    return {
        orders.name: (
            read(orders, spec.Order, "B"),
            read(orders, spec.Order, "S"),
            read(orders.with_name(orders.name.replace("orders", "trades")), spec.Trade),
        )
        for orders in sorted((data / "shanghai/books").glob("*_orders.csv"))
    }
