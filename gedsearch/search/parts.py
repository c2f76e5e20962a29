"""Searching a collection part by part, and merging the answers: within a memory budget, or on a cluster.

A range answer is the union of the parts'. For the k nearest the parts are searched in *rounds*: first the one
with the most graphs of about the query's size, then the others, no further than the k-th distance so far. All
parts have had their turn before any gets more time.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain
from typing import NamedTuple

from gedsearch.core.graph import Graph
from gedsearch.core.pair import DELETED, Interval
from gedsearch.search.records import Listed, Nearest, Query, QueryResult, no_stats, ranked
from gedsearch.search.targets import Targets
from gedsearch.store.shards import ShardedPack


@dataclass(frozen=True)
class NearestWithin(Nearest):
    """The k nearest of the graphs that are at most `radius` away."""

    radius: float


class Task(NamedTuple):
    """Queries in the positions of one part, with a time limit for each."""

    part: int
    queries: list[Query]
    seconds: float


class PartSearch:
    """The parts are runs of the pack's shards. `run` does tasks `in_turn`, or else all at once."""

    def __init__(
        self,
        pack: ShardedPack,
        parts: Sequence[Targets],
        run: Callable[[list[Task]], Iterable[list[QueryResult]]],
        in_turn: bool,
    ) -> None:
        self._pack, self._parts, self._run, self._in_turn = pack, [each.pack for each in parts], run, in_turn
        self._first = [0, *accumulate(map(len, self._parts))]

    def search(self, queries: Sequence[Query], time_limit: float, may_repeat: bool) -> list[QueryResult]:
        """With `may_repeat`, half the time is kept for the parts that are not proven at the first attempt."""
        answers, parts = (
            [_Answer(query, self._pack, self._first) for query in queries],
            range(len(self._parts)),
        )
        may_repeat = may_repeat and time_limit > 0 and len(parts) > 1
        seconds = time_limit / (1 + may_repeat)
        share = seconds / len(parts) if self._in_turn else seconds
        unbounded = {each: self._by_promise(each.query.graph) for each in answers if each.is_unbounded}
        for turn in parts:
            self._round((each, order[turn], share) for each, order in unbounded.items() if each.is_unbounded)
        for some in [[part] for part in parts] if self._in_turn else [list(parts)]:
            self._round((each, part, share) for each in answers for part in some if part not in each.results)
        if may_repeat:
            self._round(
                (answer, part, seconds / len(answer.unproven) if self._in_turn else seconds)
                for answer in answers
                for part in answer.unproven
            )
        return [answer.merged() for answer in answers]

    def _by_promise(self, query: Graph) -> list[int]:
        """The parts in the order in which they should have graphs near to it."""

        def promise(part: int) -> float:
            # The hash spreads the queries over parts that are alike.
            return hash((query.name, part)) % 64 / 64 + max(
                math.log(len(shard.pack))
                - abs(len(shard.pack.node_label) / len(shard.pack) - len(query.nodes))
                for shard in self._parts[part].shards
            )

        return sorted(range(len(self._parts)), key=promise, reverse=True)

    def _round(self, work: Iterable[tuple[_Answer, int, float]]) -> None:
        asked: dict[tuple[int, float], list[tuple[_Answer, Query]]] = defaultdict(list)
        for answer, part, seconds in work:
            if query := answer.query_for(part):
                asked[part, seconds].append((answer, query))
        keys = sorted(asked)
        tasks = [Task(part, [query for _, query in asked[part, seconds]], seconds) for part, seconds in keys]
        for key, results in zip(keys, self._run(tasks), strict=True):
            for (answer, _), result in zip(asked[key], results, strict=True):
                answer.add(key[0], result)


class _Answer:
    """One query's results by part, in the positions of the whole collection."""

    def __init__(self, query: Query, pack: ShardedPack, first: Sequence[int]) -> None:
        self.query, self._pack, self._first = query, pack, first
        self.results: dict[int, QueryResult] = {}

    @property
    def is_unbounded(self) -> bool:
        """Whether it asks for more of the nearest than it has."""
        goal = self.query.goal
        return isinstance(goal, Nearest) and sum(len(each.hits) for each in self.results.values()) < goal.k

    @property
    def unproven(self) -> list[int]:
        return [part for part, result in self.results.items() if not result.proven]

    def query_for(self, part: int) -> Query | None:
        """None if the part has no candidate."""
        (graph, goal, among, known), first, stop = self.query, self._first[part], self._first[part + 1]
        slots = self._pack.slots.data
        if isinstance(goal, Listed):
            own = [slots[each] - first for each in goal.targets if first <= slots[each] < stop]
            goal = replace(goal, targets=own)
        elif isinstance(goal, Nearest) and not self.is_unbounded:
            goal = NearestWithin(goal.k, sorted(hit.upper for hit in self._hits())[goal.k - 1])
        if among is not None and (among := among.take(self._pack.positions[first:stop])).all():
            among = None
        if (isinstance(goal, Listed) and not goal.targets) or (among is not None and not among.any()):
            return None
        if earlier := self.results.get(part):
            known = [*known, *earlier.learnt, *filter(_has_node_map, earlier.hits)]
        latest = {slots[each.target] - first: each for each in known if first <= slots[each.target] < stop}
        return Query(graph, goal, among, [each._replace(target=own) for own, each in latest.items()])

    def add(self, part: int, result: QueryResult) -> None:
        positions = self._pack.positions[self._first[part] :].data
        hits, learnt = (
            [each._replace(target=positions[each.target]) for each in found]
            for found in (result.hits, result.learnt)
        )
        if earlier := self.results.get(part):
            learnt = [*earlier.learnt, *learnt]
            result.stats[1:] += earlier.stats[1:]
        self.results[part] = result._replace(hits=hits, learnt=learnt)

    def merged(self) -> QueryResult:
        goal, results, proven = self.query.goal, self.results.values(), not self.unproven
        learnt = [each for result in results for each in result.learnt]
        if isinstance(goal, Listed):
            by_target = {hit.target: hit for hit in self._hits()}
            hits = [by_target[target] for target in goal.targets]
        else:
            hits = ranked(self._hits(), self._pack.names)
        if isinstance(goal, Nearest):
            learnt += filter(_has_node_map, hits[goal.k :])
            hits = hits[: goal.k] if proven or len(results) == 1 else _marked(hits, goal.k)
        return QueryResult(
            self.query, hits, proven, sum((each.stats for each in results), no_stats()), learnt
        )

    def _hits(self) -> Iterable[Interval]:
        return chain.from_iterable(result.hits for result in self.results.values())


def _marked(hits: list[Interval], k: int) -> list[Interval]:
    """The first k. They have no rivals but the other hits only if each part's nearest are certain."""
    are_all_rivals, lowers = all(hit.certain for hit in hits), sorted(hit.lower for hit in hits)
    return [hit._replace(certain=are_all_rivals and bisect_right(lowers, hit.upper) <= k) for hit in hits[:k]]


def _has_node_map(interval: Interval) -> bool:
    return bool((interval.node_map != DELETED).any())
