"""Other ways to run the same auction. None validates its input."""

import ctypes
import functools
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import callcross as cc
from benchmarks.workloads import Book, Orders


@functools.cache
def _baseline() -> Callable[..., int]:
    source = Path(__file__).with_name("baseline.cpp")
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/baseline.so"
        compiler = os.environ.get("CXX", "c++")
        subprocess.run([compiler, "-O3", "-shared", "-fPIC", source, "-o", library], check=True)
        auction = ctypes.CDLL(library).auction
    auction.argtypes = [ctypes.c_void_p, ctypes.c_int64] * 2 + [ctypes.c_void_p]
    auction.restype = ctypes.c_int64
    return auction


def std_sort(books: list[Book]) -> Callable[[int], Orders]:
    """The C++ baseline on the nth book. Its arguments and its output are made ready beforehand."""
    auction = _baseline()
    trades = np.zeros(sum(map(len, books[0])), cc.TRADE)
    ready = [(b.ctypes.data, len(b), a.ctypes.data, len(a), trades.ctypes.data) for b, a in books]
    return lambda n: trades[: auction(*ready[n % len(ready)])]


def plain_copy(books: list[Book]) -> Callable[[int], None]:
    """The memory floor: both sides of the nth book, copied into memory that is already mapped."""
    sources = [[side.view(np.int64) for side in book] for book in books]
    targets = [side.copy() for side in sources[0]]

    def copy(n: int) -> None:
        for target, source in zip(targets, sources[n % len(sources)], strict=True):
            np.copyto(target, source)

    return copy


def numpy_match(bids: Orders, asks: Orders) -> Orders:
    """Sort, accumulate, and cut a trade wherever an order of either side ends."""
    bid_rows = np.lexsort((bids["time"], -bids["price"]))
    ask_rows = np.lexsort((asks["time"], asks["price"]))
    demand, supply = bids["quantity"][bid_rows].cumsum(), asks["quantity"][ask_rows].cumsum()
    ends = np.concatenate((demand, supply))
    ends.sort(kind="stable")
    ends = ends[: ends.searchsorted(min(demand[-1], supply[-1]), "right")]
    quantities = ends.copy()
    quantities[1:] -= ends[:-1]
    bid_rows, ask_rows = bid_rows[demand.searchsorted(ends)], ask_rows[supply.searchsorted(ends)]
    prices = asks["price"][ask_rows]
    kept = np.flatnonzero((bids["price"][bid_rows] >= prices) & (quantities > 0))
    trades = np.empty(len(kept), cc.TRADE)
    trades["bid_id"], trades["ask_id"] = bids["id"][bid_rows[kept]], asks["id"][ask_rows[kept]]
    trades["price"], trades["quantity"] = prices[kept[-1:]], quantities[kept]
    return trades


def pams_auction(book: Book) -> tuple[float, int]:
    """Seconds that PAMS takes to uncross a book that it already holds, and the volume."""
    import pams

    market = pams.Market(0, random.Random(0), None, "benchmark")
    market.setup({"tickSize": 1.0, "marketPrice": 100_000.0})
    market._update_time(100_000.0)
    for is_buy, orders in zip((True, False), book, strict=True):
        for _, _, price, quantity in np.sort(orders, order="time").tolist():
            market._add_order(
                pams.Order(0, 0, is_buy, pams.LIMIT_ORDER, quantity, price=float(price))
            )
    market._is_running = True
    start = time.perf_counter()
    executions = market._execution()
    return time.perf_counter() - start, sum(execution.volume for execution in executions)
