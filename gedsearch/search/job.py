"""Every verb is a job: queries, each with its candidates and its goal.

A job takes them in batches. It answers what it can from the cache, sends the rest through the pipeline on its
threads (shard by shard, above its memory budget) or on a cluster, and gives the cache what they found.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Self

from gedsearch.core.deadline import Deadline
from gedsearch.core.fold import FoldedGraph
from gedsearch.core.threads import ThreadPool
from gedsearch.search.cache import SHORT_WAIT, DistanceCache, Snapshot, may_keep_back
from gedsearch.search.coverage import coverage_of, look_up
from gedsearch.search.parts import PartSearch, Task
from gedsearch.search.records import (
    BY_METHOD,
    STAGES,
    Progress,
    Query,
    QueryResult,
    SearchOptions,
    StageStats,
    no_progress,
    no_stats,
)
from gedsearch.search.targets import Targets, load_kernels
from gedsearch.store.cache import CachedBounds

if TYPE_CHECKING:
    from gedsearch.methods.running import LoadedMethod
    from gedsearch.search.cluster import Cluster
    from gedsearch.search.pipeline import Search

# A batch has at most so many queries, and so many results if each shard gives its own.
_MAX_BATCH, _MAX_RESULTS = 512, 2**16
# A batch reads the cache's file once it has searched for about eight times as long as that takes.
_SECONDS_BEFORE_READING, _MORE_SECONDS_A_QUERY = 0.15, 0.0005
# A long search hands the cache what it has found this often.
_SECONDS_BETWEEN_CHECKPOINTS = 3.0
_UNUSED = StageStats(0, 0.0)


@dataclass(eq=False)
class _Batch:
    """`in_file` is what the file holds on its queries, once it has been read: at `read_at` or later."""

    queries: Sequence[Query]
    snapshots: list[Snapshot | None]
    read_at: float
    in_file: dict[bytes, CachedBounds] | None = None
    folded: dict[int, FoldedGraph] = field(default_factory=dict)
    reading: threading.Lock = field(default_factory=threading.Lock)


class Job:
    """A context: however it is left, its threads stop, and what they found is cached.

    A job that must first load the collection's shards, or reach a cluster, takes long anyway. It reads the
    cache's file before it searches, and writes it when it ends. With `holds_file` it does neither, since its
    caller has the file open. A named `method` takes the place of the cascade. `memory` is the MiB of shards
    that may be mapped at once.
    """

    def __init__(
        self,
        targets: Targets,
        options: SearchOptions,
        cache: DistanceCache | None = None,
        progress: Progress = no_progress,
        method: LoadedMethod | None = None,
        memory: float = math.inf,
    ) -> None:
        self.targets, self.options, self.cache, self.progress = targets, options, cache, progress
        self.reads_first = self.writes_last = not targets.has_shards or bool(options.scheduler)
        self.holds_file = self.returns_learnt = False
        self._method, self._pool, self._stats = method, ThreadPool(options.threads), no_stats()
        self._cluster: Cluster | None = None
        self._memory = memory

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with ExitStack() as last:
            if self.cache and (kind or self.writes_last or self.cache.is_due or not may_keep_back()):
                last.callback(self.cache.write, SHORT_WAIT if kind else None)
                if self.writes_last:
                    # This may be a process's only job, whose peak should not be both shards and DuckDB's.
                    last.callback(self.targets.release)
            if self._cluster:
                last.callback(self._cluster.close)
            self._pool.close()

    @property
    def stats(self) -> dict[str, StageStats]:
        pairs, seconds = self._stats[0].tolist(), (self._stats[1] / 1e9).tolist()
        if not self._method:
            # Most stages have had nothing to do, and a record for each takes a tenth of an easy call.
            stages = zip(STAGES, pairs, seconds, self._stats[2].tolist(), strict=True)
            return {name: StageStats(n, s, better) if n or s else _UNUSED for name, n, s, better in stages}
        own = StageStats(pairs[BY_METHOD], seconds[BY_METHOD])
        return {
            "filter": StageStats(sum(pairs) - own.pairs, sum(seconds) - own.seconds),
            self._method.name: own,
        }

    def search(self, task: str, queries: Iterable[Query], total: int) -> Iterator[QueryResult]:
        """One result a query, in order."""
        size = max(8, min(_MAX_BATCH, _MAX_RESULTS // max(1, len(self.targets.pack.shards))))
        remaining, done = iter(queries), 0
        self.progress(task, done, total)
        while batch := list(islice(remaining, size)):
            for result in self.search_batch(batch):
                done += 1
                self.progress(task, done, total)
                yield result

    def search_batch(self, queries: Sequence[Query]) -> Iterator[QueryResult]:
        started = time.monotonic()
        patience = _SECONDS_BEFORE_READING + _MORE_SECONDS_A_QUERY * len(queries)
        snapshots = [Snapshot.of(query.graph) if self.cache else None for query in queries]
        batch = _Batch(
            queries, snapshots, started + min(patience, (self.options.time_limit or patience * 4) / 4)
        )
        plans = [self._plan(batch, place) for place in range(len(queries))]
        if self.reads_first and any(isinstance(plan, Query) for plan in plans) and self._read_file(batch):
            plans = [self._plan(batch, place) for place in range(len(queries))]
        if self.cache:
            self._stats[1, 0] += int(1e9 * (time.monotonic() - started))
        searched = self._search_all(
            batch, [(n, plan) for n, plan in enumerate(plans) if isinstance(plan, Query)]
        )
        for place, plan in enumerate(plans):
            result = (
                next(searched) if isinstance(plan, Query) else self._cached(batch, place, plan, is_new=False)
            )
            self._stats += result.stats
            yield result

    def _plan(self, batch: _Batch, place: int) -> Query | QueryResult:
        """The answer if it is known, else what is left to search."""
        query, snapshot = batch.queries[place], batch.snapshots[place]
        if not query.has_candidates(len(self.targets.pack)):
            return QueryResult(query, [], True, no_stats())
        if not (self.cache and snapshot):
            return query
        cached = self.cache.recent(snapshot)
        if batch.in_file and snapshot.data in batch.in_file:
            cached = [batch.in_file[snapshot.data], *cached]
        return look_up(query, cached, self.cache.collection) if cached else query

    def _read_file(self, batch: _Batch) -> bool:
        """Whether the file knows any of the batch's queries."""
        with batch.reading:
            if self.cache and batch.in_file is None and not self.holds_file:
                batch.in_file = self.cache.read([snapshot for snapshot in batch.snapshots if snapshot])
                # This is probably a job that was run before.
                self.reads_first |= bool(batch.in_file)
        return bool(batch.in_file)

    def _search_all(self, batch: _Batch, plans: list[tuple[int, Query]]) -> Iterator[QueryResult]:
        queries = [query for _, query in plans]
        only_pairs = all(query.is_pair for query in queries)
        if self.options.scheduler and (len(plans) > 1 or not only_pairs):
            from gedsearch.search.cluster import Cluster

            self._cluster = self._cluster or Cluster(self.targets, self.options, self.progress)
            results = self._cluster.search(queries, self.options)
        else:
            load_kernels(self.progress)
            if only_pairs or self.targets.fits(self._memory):
                if not only_pairs:
                    graphs = {place: query.graph for place, query in plans if not query.is_pair}
                    folded = self.targets.shards().fold(list(graphs.values()))
                    batch.folded = dict(zip(graphs, folded, strict=True))
                yield from self._pool.map(partial(self._answer, batch, batch.in_file is not None), plans)
                return
            search = PartSearch(self.targets.pack, self._stream, in_turn=True)
            results = iter(search.search(queries, self.options.time_limit, may_repeat=not self._method))
        yield from (
            self._cached(batch, place, result) for (place, _), result in zip(plans, results, strict=True)
        )

    def _stream(self, tasks: list[Task]) -> Iterator[list[QueryResult]]:
        parts, n_kept = self.targets.parts, self.targets.n_kept(self._memory)
        for part, queries, seconds in tasks:
            with Job(parts[part], replace(self.options, time_limit=seconds), method=self._method) as job:
                job.returns_learnt = True
                results = list(job.search_batch(queries))
            if part >= n_kept:
                parts[part].release()
            yield results

    def _answer(self, batch: _Batch, was_read: bool, plans: Sequence[tuple[int, Query]]) -> list[QueryResult]:
        """For the first of the plans, and for more if they are easy.

        `was_read` says that they were made with all that the file knows.
        """
        place, query = plans[0]
        if not was_read and time.monotonic() > batch.read_at and self._read_file(batch):
            planned, was_read, plans = self._plan(batch, place), True, plans[:1]
            if isinstance(planned, QueryResult):
                return [self._cached(batch, place, planned, is_new=False)]
            query = planned
        deadline = self._pool.deadline.within(self.options.time_limit or None)
        search, results = self._start(query, batch.folded.get(place), deadline), list[QueryResult]()
        if len(plans) > 1:
            others = ((each, batch.folded.get(its_place)) for its_place, each in plans[1:])
            for result in search.answer_while_easy(others, bool(self.cache) or self.returns_learnt):
                results.append(self._cached(batch, place, result))
                place = plans[len(results)][0]
        if search.run_briefly():
            return [*results, self._finish(batch, place, search)]
        return [*results, self._pool.interruptibly(self._continue, batch, was_read, place, search)]

    def _continue(self, batch: _Batch, was_read: bool, place: int, search: Search) -> QueryResult:
        snapshot = batch.snapshots[place]
        if snapshot and not was_read:
            if search.run(batch.read_at - time.monotonic()):
                return self._finish(batch, place, search)
            if self._read_file(batch) and snapshot.data in (batch.in_file or ()):
                self._checkpoint(snapshot, search, 0.0)
                if isinstance(planned := self._plan(batch, place), QueryResult):
                    return self._cached(batch, place, planned, is_new=False)
                search = self._start(planned, batch.folded.get(place), search.deadline)
        while not search.run(_SECONDS_BETWEEN_CHECKPOINTS):
            if snapshot:
                self._checkpoint(snapshot, search, _SECONDS_BETWEEN_CHECKPOINTS)
        return self._finish(batch, place, search)

    def _start(self, query: Query, folded: FoldedGraph | None, deadline: Deadline) -> Search:
        from gedsearch.search.pipeline import Search

        return Search(query, folded, self.targets, self.options, self._pool, deadline, self._method)

    def _finish(self, batch: _Batch, place: int, search: Search) -> QueryResult:
        return self._cached(batch, place, search.finish(bool(batch.snapshots[place]) or self.returns_learnt))

    def _checkpoint(self, snapshot: Snapshot, search: Search, seconds: float) -> None:
        self._add(snapshot, CachedBounds(search.candidates.new_intervals(), ()), seconds)

    def _cached(self, batch: _Batch, place: int, result: QueryResult, is_new: bool = True) -> QueryResult:
        """Hand a result to the cache."""
        query, snapshot = batch.queries[place], batch.snapshots[place]
        if self.cache and snapshot and not is_new:
            self._add(snapshot, CachedBounds((), ()), 0.0)
        elif self.cache and snapshot:
            # A coverage is true only together with its hits, so they are written with it even if known.
            coverage = coverage_of(query, result, self.cache.collection)
            bounds = CachedBounds([*result.hits, *result.learnt], [coverage] if coverage else ())
            self._add(snapshot, bounds, sum(result.stats[1].tolist()) / 1e9)
        return result if result.query is query else result._replace(query=query)

    def _add(self, snapshot: Snapshot, bounds: CachedBounds, seconds: float) -> None:
        assert self.cache
        self.cache.add(snapshot, bounds, seconds)
        if self.cache.is_due and not self.holds_file:
            self.cache.write(SHORT_WAIT, quietly=True)
