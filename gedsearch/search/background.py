"""Run queries on threads of their own, so that the caller's thread is free to hear Ctrl-C."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import Any, TypeVar

from gedsearch.search.crew import Crew

_Result = TypeVar("_Result")
# A job may post a message: a function for the caller's thread to run.
Post = Callable[[Callable[[], None]], None]

_AHEAD = 64
_GRACE_SECONDS = 0.8


def in_background(crew: Crew, jobs: Iterable[Callable[[Post], _Result]]) -> Generator[_Result]:
    """The jobs' results in order. However this ends, the crew is dismissed and heard out."""
    waiting: queue.SimpleQueue[tuple[int, Callable[[Post], _Result]] | None] = queue.SimpleQueue()
    messages: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
    results: dict[int, tuple[Any, BaseException | None]] = {}
    threads: list[threading.Thread] = []

    def serve() -> None:
        while (entry := waiting.get()) is not None and not crew.stop.is_set():
            number, job = entry
            result: tuple[Any, BaseException | None]
            try:
                result = job(messages.put), None
            except BaseException as error:
                result = None, error
            messages.put(partial(results.__setitem__, number, result))

    numbered, given, taken = enumerate(jobs), 0, 0
    try:
        while True:
            while given - taken < _AHEAD * crew.size and (entry := next(numbered, None)) is not None:
                waiting.put(entry)
                given += 1
                if len(threads) < crew.size:
                    threads.append(threading.Thread(target=serve, daemon=True))
                    threads[-1].start()
            if taken == given:
                return
            while taken not in results:
                _hear_next(messages)
            value, error = results.pop(taken)
            taken += 1
            if error is not None:
                raise error
            yield value
    finally:
        crew.dismiss()
        for _ in threads:
            waiting.put(None)
        if taken < given:
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in threads:
                thread.join(max(0, deadline - time.monotonic()))
            while not messages.empty():
                messages.get()()


def _hear_next(messages: queue.SimpleQueue[Callable[[], None]]) -> None:
    try:
        # An endless wait would be deaf to Ctrl-C on Windows.
        message = messages.get(timeout=0.2)
    except queue.Empty:
        return
    message()
