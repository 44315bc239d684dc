"""The live book: one event and its indicative price, and the uncross."""

import time
from collections.abc import Callable

import numpy as np

import callcross as cc
from benchmarks.timing import Timing, race, row, table, verdict
from benchmarks.workloads import book

M = 1_000_000
CALLS, ROUNDS = 30_000, 5


def trading(shape: str, size: int) -> Callable[[int], object]:
    """Each call is an event and `indicative`: a cancel, an add or an amend of a random order."""
    sides = book(shape, size)
    live = cc.Book(None, *sides)
    random = np.random.default_rng(size)
    fresh = book(shape, 4 * CALLS * ROUNDS, seed=1)[0][["price", "quantity"]].tolist()
    ids = [orders["id"].tolist() for orders in sides]
    events = []
    for number, (gone, changed) in enumerate(
        random.integers(size // 2, size=(CALLS * ROUNDS // 2, 2))
    ):
        name, own = ("bid", "ask")[number % 2], ids[number % 2]
        # `+ 0` makes new objects, laid out in the order of use as they would be off a wire.
        events.append((live.cancel, (name, own[gone] + 0)))
        own[gone] = -1 - number
        events.append((live.add, (name, own[gone], *fresh.pop())))
        events.append((live.amend, (name, own[changed] + 0, *fresh.pop())))
    stream = iter(events)

    def step(_: int) -> object:
        method, arguments = next(stream)
        method(*arguments)
        return live.indicative()

    return step


def uncrossing(shape: str) -> dict[str, Timing]:
    """Each is timed straight after a book is built, so both start with the same caches."""
    sides = book(shape, M)
    samples: dict[str, list[float]] = {"uncross": [], "match": []}
    for _ in range(15):
        for name, times in samples.items():
            live = cc.Book(None, *sides)
            start = time.perf_counter()
            live.uncross() if name == "uncross" else cc.match(*sides)
            times.append(time.perf_counter() - start)
    return {name: Timing.of(times) for name, times in samples.items()}


def main() -> None:
    table("Live book", "Shape", "Ratio", "Times, p50 / p99", "Of p50s (target)")
    for shape in ("arrival", "wide"):
        sides = book(shape, M)
        events = race({"small": trading(shape, 10_000), "large": trading(shape, M)}, CALLS, ROUNDS)
        afresh = race({"clearing": lambda _, sides=sides: cc.clearing(*sides)}, 20)["clearing"]
        ends = uncrossing(shape)
        for label, above, below, target in (
            ("event + `indicative`, 1M ÷ 10,000", events["large"], events["small"], {"at_most": 4}),
            ("`clearing` ÷ event + `indicative`, 1M", afresh, events["large"], {"at_least": 1000}),
            ("`uncross` ÷ `match`, 1M", ends["uncross"], ends["match"], {"at_most": 1}),
        ):
            row(shape, label, f"{above} ÷ {below}", verdict(above.p50 / below.p50, **target))


if __name__ == "__main__":
    main()
