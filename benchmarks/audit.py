"""Times `callcross check` on a market day beside pyarrow just reading it, and weighs its memory.

Each figure is from a process of its own. The command is timed from its start to its exit; pyarrow
is timed around its two reads alone.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import callcross as cc
from benchmarks.timing import duration, row, table, verdict

ROUNDS = 3
FOLDER_FILES = 12
STYLES = {"integer": "integers", "text": "text, ISO timestamps"}

READ = """
import sys, time, pyarrow.csv
start = time.perf_counter()
tables = [pyarrow.csv.read_csv(path) for path in sys.argv[1:]]
print(time.perf_counter() - start)
"""


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: bytes


def write_day(stem: Path, size: int, symbols: int, style: str) -> None:
    """Orders as they arrive, with the symbols mixed, and the trades that they make.

    Each symbol has its own price level, in cents. About half of the orders trade.
    """
    random = np.random.default_rng(size)
    symbol = random.integers(0, symbols, size).astype(np.int16)
    is_ask = random.integers(0, 2, size).astype(np.int8)
    orders = np.empty(size, cc.ORDER)
    orders["id"] = np.arange(1, size + 1)
    orders["time"] = np.cumsum(random.integers(1, 4, size))
    levels = random.integers(2_000, 100_000, symbols)
    orders["price"] = levels[symbol] + np.rint(random.normal(0, 200, size))
    orders["quantity"] = random.integers(1, 1000, size)

    book = 2 * symbol + is_ask
    ends = np.cumsum(np.bincount(book, minlength=2 * symbols))
    sides = np.split(orders[np.argsort(book, kind="stable")], ends[:-1])
    made = [cc.match(bids, asks).trades for bids, asks in zip(sides[::2], sides[1::2], strict=True)]
    names = pa.array([f"S{number:04}" for number in range(symbols)])
    side = pa.array(["buy", "sell"]).take(is_ask)
    _write(f"{stem}_orders.csv", orders, style, symbol=names.take(symbol), side=side)
    traded = names.take(np.repeat(np.arange(symbols), [len(each) for each in made]))
    _write(f"{stem}_trades.csv", np.concatenate(made), style, symbol=traded)


def _write(path: str, records: np.ndarray, style: str, **columns: pa.Array) -> None:
    columns |= {name: pa.array(records[name]) for name in records.dtype.names or ()}
    columns["price"] = pc.binary_replace_slice(columns["price"].cast(pa.string()), -2, -2, ".")
    if style == "text":
        for name in columns.keys() & {"id", "bid_id", "ask_id"}:
            columns[name] = pc.binary_join_element_wise("ORD", columns[name].cast(pa.string()), "-")
        if "time" in columns:
            columns["time"] = pa.array(
                np.datetime64("2024-03-01T09", "ns") + 1001 * records["time"]
            )
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def run(*arguments: object) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(time.perf_counter() - start, usage.ru_maxrss * unit / 1e9, output)


def generate(stem: Path, size: int, symbols: int, style: str = "integer") -> list[Path]:
    """In a process of its own, since a child's peak memory counts that of its parent."""
    run("-m", "benchmarks.audit", "--orders", size, "--symbols", symbols, "--write", stem, style)
    return [Path(f"{stem}_{kind}.csv") for kind in ("orders", "trades")]


def check(auctions: int, *paths: Path) -> Run:
    result = run("-m", "callcross_audit", "check", *paths, "--format", "json")
    statuses = [auction["status"] for auction in json.loads(result.output)["auctions"]]
    if statuses != ["compliant"] * auctions:
        raise SystemExit(f"expected {auctions} compliant auctions from {paths}")
    return result._replace(output=b"")


def market_day(scratch: Path, size: int, symbols: int, style: str) -> None:
    files = generate(scratch / "day", size, symbols, style)
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    readings, checks = [], []
    for _ in range(ROUNDS):
        readings.append(float(run("-c", READ, *files).output))
        checks.append(check(symbols, *files))
    reading, checking = median(readings), median(result.seconds for result in checks)
    row(
        STYLES[style],
        f"{megabytes:,.0f} MB",
        duration(reading),
        duration(checking),
        verdict(checking / reading, at_most=4),
        verdict(max(result.gigabytes for result in checks), at_most=3),
    )


def folder(scratch: Path, size: int, symbols: int) -> None:
    files = generate(scratch / "part", size, symbols)
    table(
        f"A folder, with {size:,} orders in each pair of files",
        *("Pairs", "`callcross check`", "Peak, GB", "Against one pair"),
    )
    peaks = []
    for count in (1, FOLDER_FILES):
        archive = scratch / f"archive{count}"
        archive.mkdir()
        for number in range(count):
            for file in files:
                os.link(file, archive / f"{number}{file.name}")
        result = check(count * symbols, archive)
        peaks.append(result.gigabytes)
        row(count, duration(result.seconds), verdict(peaks[-1]), verdict(peaks[-1] / peaks[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=10_000_000)
    parser.add_argument("--symbols", type=int, default=5_000)
    parser.add_argument("--write", nargs=2, metavar=("STEM", "STYLE"), help="only write a day")
    options = parser.parse_args()
    if options.write:
        write_day(Path(options.write[0]), options.orders, options.symbols, options.write[1])
        return
    with tempfile.TemporaryDirectory() as scratch:
        table(
            f"A market day: {options.orders:,} orders in {options.symbols:,} symbols",
            *("Ids and times", "CSV", "pyarrow reads", "`callcross check`", "Ratio", "Peak, GB"),
        )
        for style in STYLES:
            market_day(Path(scratch), options.orders, options.symbols, style)
        folder(Path(scratch), options.orders // 10, max(1, options.symbols // 10))


if __name__ == "__main__":
    main()
