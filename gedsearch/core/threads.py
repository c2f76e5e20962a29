"""The threads of one call."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from gedsearch.core.deadline import Deadline

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Items begun ahead of the one whose result is awaited, for each thread: a slow one must not idle the others.
_ITEMS_AHEAD = 64
# Items for each thread, from which one that is begun alone costs little, however long it takes.
_MANY_ITEMS = 8
# An item this quick is mostly Python, so threads would only wait for one another. Measured on range queries.
_QUICK_SECONDS = 0.0004
# An endless wait would be deaf to Ctrl-C on Windows.
_SECONDS_A_WAIT = 0.2
# How long cancelled work gets to hand in what it has found.
_SECONDS_TO_STOP = 0.8


def all_cores() -> int:
    """The cores that this process may use, which in a container are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadPool:
    """Starts threads only on demand. Leaving it cancels `deadline`, from which all its work derives its own.

    It lasts for one call, since a standing pool would not survive a fork.
    """

    def __init__(self, n_threads: int | None = None) -> None:
        self.n_threads = n_threads or all_cores()
        self.deadline = Deadline()
        self._executor: ThreadPoolExecutor | None = None
        self._unfinished: set[Future[Any]] = set()
        self._mapped: set[Future[Any]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.deadline.cancel()
        if self._executor:
            self._executor.shutdown(wait=False, cancel_futures=True)
            wait(self._unfinished.copy(), _SECONDS_TO_STOP)

    @property
    def threads_an_item(self) -> int:
        """More than one for a single item, and for the last few of many."""
        return max(1, self.n_threads // max(1, len(self._mapped)))

    def map(
        self, work: Callable[[Sequence[_Item]], Sequence[_Result]], items: Sequence[_Item]
    ) -> Iterator[_Result]:
        """The results in order. `work` does the first of the items that it gets, and may go on with others.

        Many items stay on this thread for as long as they prove to be quick. Other threads get one each.
        """
        is_alone = self.n_threads == 1 or len(items) == 1
        done, seconds, are_many = 0, 0.0, len(items) >= _MANY_ITEMS * self.n_threads
        while done < len(items):
            if not (is_alone or (are_many and seconds < _QUICK_SECONDS * (done + _MANY_ITEMS))):
                break
            started = time.perf_counter()
            results = work(items[done:])
            done, seconds = done + len(results), seconds + time.perf_counter() - started
            yield from results
        futures: deque[Future[Sequence[_Result]]] = deque()
        for item in items[done:]:
            futures.append(self._submit(work, [item]))
            _track(futures[-1], self._mapped)
            if len(futures) == _ITEMS_AHEAD * self.n_threads:
                yield from _result(futures.popleft())
        while futures:
            yield from _result(futures.popleft())

    def interruptibly(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        """Keep long work off the main thread, which alone hears Ctrl-C, and never inside a kernel."""
        if threading.current_thread() is not threading.main_thread():
            return work(*arguments)
        return _result(self._submit(work, *arguments))

    def together(self, work: Callable[[_Item], object], items: Sequence[_Item]) -> None:
        """Work on all items at once: on the first here, and on the others too if no thread is free."""
        futures = [self._submit(work, item) for item in items[1:]]
        try:
            work(items[0])
        finally:
            for future, item in zip(futures, items[1:], strict=True):
                work(item) if future.cancel() else _result(future)

    def _submit(self, work: Callable[..., _Result], *arguments: object) -> Future[_Result]:
        self._executor = self._executor or ThreadPoolExecutor(self.n_threads, "gedsearch")
        try:
            future = self._executor.submit(work, *arguments)
        except RuntimeError:
            if not self.deadline.is_cancelled:
                raise
            # The pool was left while this thread was still at work.
            future = Future()
            future.cancel()
        _track(future, self._unfinished)
        return future


def _track(future: Future[Any], unfinished: set[Future[Any]]) -> None:
    unfinished.add(future)
    future.add_done_callback(unfinished.discard)


def _result(future: Future[_Result]) -> _Result:
    while not future.done():
        wait([future], _SECONDS_A_WAIT)
    return future.result()
