"""Spreads work over the cores. Arrow, NumPy and the engine all release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    share: Callable[[Item], float] = lambda item: 0,
) -> Iterator[Result]:
    """Like `map`, on every core, with only a few items drawn ahead of the results.

    `share` is the part of the memory budget that an item takes. Those under way take at most 1,
    or are alone.
    """
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2:
        yield from map(work, first)
        return
    workers = cores()
    pending: deque[tuple[Future[Result], float]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for item in chain(first, items):
            need = share(item)
            while pending and (len(pending) > 2 * workers or need + sum(s for _, s in pending) > 1):
                yield pending.popleft()[0].result()
            pending.append((pool.submit(work, item), need))
        while pending:
            yield pending.popleft()[0].result()
    finally:
        pool.shutdown(cancel_futures=True)
