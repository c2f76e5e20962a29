"""One query's way through the stages: prepare, filter and refine, rank."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from functools import cached_property

from gedsearch.core.deadline import Deadline
from gedsearch.core.fold import FoldedGraph
from gedsearch.core.pair import Bounds, Pair
from gedsearch.core.threads import ThreadPool
from gedsearch.costs.pricing import pair_of
from gedsearch.kernels.candidates import ANY_DISTANCE, BY_CACHE
from gedsearch.kernels.runtime.clock import now
from gedsearch.methods.running import LoadedMethod
from gedsearch.search.approximate import approximate
from gedsearch.search.candidates import Candidates, threshold_at
from gedsearch.search.rank import rank
from gedsearch.search.records import Listed, Query, QueryResult, SearchOptions, Within
from gedsearch.search.refine import Refinement, Steps, ends_at_once
from gedsearch.search.targets import Targets
from gedsearch.search.trees import SharedTree, slice_after

# A search stays on its caller's thread for so long, since most end before another thread could start.
_BRIEF_SECONDS = 0.005


class Search:
    """It can be paused, and resumed on another thread. A query that is priced alone is not `folded`."""

    def __init__(
        self,
        query: Query,
        folded: FoldedGraph | None,
        targets: Targets,
        options: SearchOptions,
        pool: ThreadPool,
        deadline: Deadline,
        method: LoadedMethod | None = None,
    ) -> None:
        self.query, self._folded, self._targets, self._options = query, folded, targets, options
        self._pool, self._method, self.deadline = pool, method, deadline
        if folded:
            self.candidates = Candidates.of_query(query, targets.shards().prepare(folded), deadline)
        else:
            assert isinstance(query.goal, Listed)
            [position] = query.goal.targets
            pair = pair_of(query.graph, targets.pack.graph(position), targets.costs)
            self.candidates = Candidates.of_pair(pair, position, threshold_at(query.goal.at_most, pair.scale))
            for known in query.known:
                self.candidates.adopt(0, known)

    def answer_while_easy(
        self, others: Iterable[tuple[Query, FoldedGraph | None]], with_learnt: bool
    ) -> Iterator[QueryResult]:
        """While its query ends at once, yield the result and become the search for the next of the others.

        Setting a search up takes longer than an easy query does. This lasts for one short slice at most.
        """
        first, end = self.query, now() + slice_after(0)
        if self._method or not self._folded or isinstance(first.goal, Listed):
            return
        shards, types = self._targets.shards(), self._folded.types
        for query, folded in others:
            if not folded or folded.types is not types or query.goal != first.goal:
                break
            if not ends_at_once(self.candidates, self._options, end):
                break
            yield self._result(with_learnt)
            self.query = query
            self.candidates.go_on_with(query, shards.prepare(folded))
        if self.query is not first:
            self.deadline = self._pool.deadline.within(self._options.time_limit or None)
            self.candidates.workspace.clock.follow(self.deadline)

    def run_briefly(self) -> bool:
        return _run(self._steps, _BRIEF_SECONDS, only_brief=True)

    def run(self, seconds: float) -> bool:
        """Whether the search has ended."""
        return _run(self._steps, seconds)

    def finish(self, with_learnt: bool) -> QueryResult:
        """Of a search that has ended."""
        result = self._result(with_learnt)
        self.candidates.close()
        return result

    @cached_property
    def _steps(self) -> Steps:
        if self._method:
            return approximate(self.candidates, self._method, self.deadline)
        return Refinement(self.candidates, self._options, self._pool, self.deadline).steps()

    def _result(self, with_learnt: bool) -> QueryResult:
        result = rank(self.candidates, self.query, self._targets.pack.names)
        if self._method and isinstance(self.query.goal, Within):
            result = result._replace(hits=[hit for hit in result.hits if hit.certain])
        if with_learnt and (learnt := self.candidates.new_intervals(but=result.hits)):
            result = result._replace(learnt=learnt)
        return result


def solve_pair(
    pair: Pair,
    options: SearchOptions,
    start: Bounds | None = None,
    threshold: int = ANY_DISTANCE,
    spent: float = 0.0,
) -> Bounds:
    """Refine a pair that is priced already, until it is exact, beyond `threshold` ticks, or out of time.

    The seconds that were `spent` on it before take up to half of the time limit.
    """
    with ThreadPool(options.threads) as pool:
        deadline = pool.deadline.within(max(options.time_limit - spent, options.time_limit / 2) or None)
        tree = SharedTree(pair, options, deadline)
        if tree.is_small:
            start = tree.first_turn(start, threshold)
            if start.exact or start.lower > threshold:
                tree.workspaces[0].give_back()
                return start
        candidates = Candidates.of_pair(pair, threshold=threshold)
        if start:
            candidates.narrow(0, start, BY_CACHE)
        pool.interruptibly(_run, Refinement(candidates, options, pool, deadline).steps({0: tree}))
    bounds = candidates.bounds(0)
    candidates.close()
    return bounds


def _run(steps: Steps, seconds: float = math.inf, only_brief: bool = False) -> bool:
    end = time.monotonic() + seconds
    return all((is_brief or not only_brief) and time.monotonic() < end for is_brief in steps)
