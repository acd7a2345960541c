"""How a job uses its cores.

Libraries are held to one thread, since their sums round differently with more. mechrel's own loops share out whole
rows or elements, each of which is worked out the same way by any thread. So no answer depends on the cores.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import pairwise
from typing import TypeVar

from threadpoolctl import threadpool_limits

_Result = TypeVar("_Result")
_WORTH_A_THREAD = 400_000  # operations

# A thread that the pool starts finds None here, and so never waits for that same pool.
_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)


def available_cores() -> int:
    """Those that this process may run on, which under a scheduler is its allocation."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using_threads(count: int = 1) -> Iterator[None]:
    """Meanwhile, at most this many threads are at work, and never more than there are cores for."""
    import scipy.linalg  # noqa: F401  (slow; it must be loaded for its own BLAS to be limited too)

    count = min(count, available_cores())
    with threadpool_limits(1), ThreadPoolExecutor(max(count - 1, 1)) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def together(tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """The result of each task. They must not depend on each other, since they may run at the same time."""
    if (pool := _pool.get()) is None or len(tasks) < 2:
        return [task() for task in tasks]

    def alone(task: Callable[[], _Result]) -> _Result:
        _pool.set(None)
        return task()

    futures = [pool[0].submit(copy_context().run, alone, task) for task in tasks[1:]]
    try:
        # What no other thread has taken up by the time that this one is free, it does itself.
        results = [tasks[0]()]
        own = {index: tasks[index]() for index in range(len(tasks) - 1, 0, -1) if futures[index - 1].cancel()}
        return results + [own[index] if index in own else future.result() for index, future in enumerate(futures, 1)]
    finally:
        wait([future for future in futures if not future.cancel()])


def mapped(function: Callable[..., _Result], items: Iterable[object]) -> list[_Result]:
    """`function` of each item, `together`."""
    return together([partial(function, item) for item in items])


def over_range(loop: Callable[..., object], count: int, work: int, *arguments: object) -> None:
    """Call `loop(start, stop, *arguments)` on pieces of range(count), in threads if its `work` is worth that."""
    pool = _pool.get()
    pieces = min(pool[1], work // _WORTH_A_THREAD) if pool else 1
    if pieces < 2:
        loop(0, count, *arguments)
    else:
        ends = [count * piece // pieces for piece in range(pieces + 1)]
        together([partial(loop, start, stop, *arguments) for start, stop in pairwise(ends)])
