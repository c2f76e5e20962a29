"""Searching on a Dask cluster. Workers hold shards, and each task is a job on one of them.

Only the client sees the database. When a worker dies, the client sends its shards to others and asks again.
"""

from __future__ import annotations

import asyncio
import logging
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import Any

from gedsearch.core.errors import GedsearchError, missing_package
from gedsearch.core.threads import ThreadPool, all_cores
from gedsearch.search.job import Job
from gedsearch.search.parts import PartSearch, Task
from gedsearch.search.records import Progress, Query, QueryResult, SearchOptions
from gedsearch.search.targets import Targets, load_kernels

try:
    import distributed
except ImportError:
    raise missing_package("--scheduler", "dask") from None

LOCAL = "local"
_SECONDS_TO_CONNECT = 10
# A batch is cut into so many tasks for each thread of the cluster, to even out their load.
_TASKS_A_THREAD = 16
# Chunks of queries under way for each thread of the cluster, so that none idles between two rounds.
_CHUNKS_A_THREAD, _MAX_CHUNKS = 2, 256
# A dead worker is usually restarted. Until then its shards should not be piled on the others.
_SECONDS_FOR_A_RESTART = 10
# A task that loses so many workers is taken to be what kills them.
_ATTEMPTS = 4
_SECONDS_A_WAIT = 0.5


class Cluster:
    """With the scheduler `local`, `options.threads` is the number of worker processes to start."""

    def __init__(self, targets: Targets, options: SearchOptions, progress: Progress) -> None:
        address, self._pack, self._parts = options.scheduler, targets.pack, targets.parts
        # By part: the workers that hold it, each with the future of its copy.
        self._holders: list[dict[str, Any]] = [{} for _ in self._parts]
        self._placing, self._turns, self._n_workers = threading.Lock(), count(), 1
        with ExitStack() as resources:
            if address == LOCAL:
                # Or each worker would compile them.
                load_kernels(progress)
                address = resources.enter_context(local_cluster(options.threads))
            try:
                self._client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise GedsearchError(
                    f"cannot reach the Dask scheduler {options.scheduler}: {error}"
                ) from None
            resources.enter_context(closing(self._client))
            self._pools = resources.enter_context(ExitStack())
            self.close = resources.pop_all().close

    def search(self, queries: Sequence[Query], options: SearchOptions) -> Iterator[QueryResult]:
        try:
            n_threads = self._place()
            size = max(1, len(queries) * len(self._parts) // (_TASKS_A_THREAD * n_threads))
            chunks = [queries[first : first + size] for first in range(0, len(queries), size)]
            self._pools.close()
            pool = self._pools.enter_context(ThreadPool(min(_MAX_CHUNKS, _CHUNKS_A_THREAD * n_threads)))
            run = partial(self._run, replace(options, threads=1, scheduler=None), pool)
            parts = PartSearch(self._pack, run, in_turn=False)
            search = partial(parts.search, time_limit=options.time_limit, may_repeat=True)
            yield from chain.from_iterable(pool.map(lambda left: [search(left[0])], chunks))
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise GedsearchError(
                f"the Dask cluster failed: {error}. Run it again: the queries that ended are in the cache."
            ) from None

    def _place(self) -> int:
        """Give each part to a live worker, or to several if parts are few. Returns the cluster's threads."""
        with self._placing:
            if len(self._client.nthreads()) < self._n_workers:
                with suppress(TimeoutError):
                    self._client.wait_for_workers(self._n_workers, _SECONDS_FOR_A_RESTART)
            # A cluster that scales up on demand may have no worker yet.
            self._client.wait_for_workers(1)
            threads = self._client.nthreads()
            self._n_workers = len(threads)
            alive = [
                {worker: copy for worker, copy in holders.items() if worker in threads and not _is_lost(copy)}
                for holders in self._holders
            ]
            # The largest first, so that the small ones even out the load.
            by_size = sorted(zip(self._parts, alive, strict=True), key=lambda each: -len(each[0].pack))
            load = Counter[str]()
            for part, holders in by_size:
                load.update(dict.fromkeys(holders, len(part.pack)))
            for part, holders in by_size:
                while len(holders) < -(-len(threads) // len(self._parts)):
                    worker = min(threads.keys() - holders.keys(), key=load.__getitem__)
                    part.store_shards()
                    [holders[worker]] = self._client.scatter([part], workers=[worker], hash=False)
                    load[worker] += len(part.pack)
                    part.release()
            self._holders = alive
            return int(sum(threads.values()))

    def _run(self, options: SearchOptions, pool: ThreadPool, tasks: list[Task]) -> list[list[QueryResult]]:
        results: dict[int, list[QueryResult]] = {}
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                if attempt > 1:
                    self._place()
                missing = [place for place in range(len(tasks)) if place not in results]
                for place, submitted in [(each, self._submit(tasks[each], options)) for each in missing]:
                    results[place] = _result(*submitted, pool)
                break
            except (distributed.KilledWorker, distributed.CancelledError, OSError):
                if attempt == _ATTEMPTS or pool.deadline.is_cancelled:
                    raise
        return [results[place] for place in range(len(tasks))]

    def _submit(self, task: Task, options: SearchOptions) -> tuple[Any, Any]:
        """The futures of the result, and of the part."""
        holders = list(self._holders[task.part].items())
        worker, copy = holders[next(self._turns) % len(holders)]
        job = _Job(task.queries, replace(options, time_limit=task.seconds))
        return self._client.submit(job.run, copy, workers=[worker], pure=False), copy


def _is_lost(copy: Any) -> bool:
    return copy.status in ("lost", "cancelled", "error")


def _result(future: Any, copy: Any, pool: ThreadPool) -> list[QueryResult]:
    # Not `future.result(timeout)`: its timeout cancels the transfer, which other threads' results share.
    client = future.client
    gathering = asyncio.run_coroutine_threadsafe(
        client.gather(future, asynchronous=True), client.loop.asyncio_loop
    )
    # The result may never come: the task is bound to a worker, which may be dead.
    with suppress(asyncio.CancelledError):
        while not (_is_lost(copy) or pool.deadline.is_cancelled):
            with suppress(TimeoutError):
                return list(gathering.result(_SECONDS_A_WAIT))
    raise distributed.CancelledError("a worker died")


def local_cluster(n_workers: int | None) -> Any:
    """Worker processes of one thread each, reachable from this machine only."""
    return distributed.LocalCluster(
        n_workers=n_workers or all_cores(),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


class _Job:
    """An object, so that Dask does not search its queries for futures and keys."""

    def __init__(self, queries: Sequence[Query], options: SearchOptions) -> None:
        self._queries, self._options = queries, options

    def run(self, part: Targets) -> list[QueryResult]:
        with Job(part, self._options) as job:
            job.returns_learnt = True
            return list(job.search_batch(self._queries))
