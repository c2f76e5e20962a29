"""Searching a collection in *parts*, a shard each, and merging the answers: to save memory, or on a cluster.

A range answer is the union of the parts'. For the k nearest the parts are searched in *rounds*: first one
with many graphs of about the query's size, then the others, no further than the k-th distance so far. All
parts have had their turn before any gets more time.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from gedsearch.core.arrays import Bools
from gedsearch.core.graph import Graph
from gedsearch.core.pair import DELETED, Interval
from gedsearch.search.records import ALL_POSITIONS, Listed, Nearest, Query, QueryResult, no_stats, ranked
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


class PartSearch(NamedTuple):
    """`run` does tasks `in_turn`, or else all at once."""

    pack: ShardedPack
    run: Callable[[list[Task]], Iterable[list[QueryResult]]]
    in_turn: bool

    def search(self, queries: Sequence[Query], time_limit: float, may_repeat: bool) -> list[QueryResult]:
        """With `may_repeat`, half the time is kept for the parts that are not proven at the first attempt."""
        answers, parts = self._answers(queries), range(len(self.pack.shards))
        may_repeat = may_repeat and time_limit > 0 and len(parts) > 1
        seconds = time_limit / (1 + may_repeat)
        nearest = {each: self._by_promise(each.query.graph) for each in answers if each.is_unbounded}
        for turn in parts:
            # The first part has no bound to start from, so it gets half of the query's time.
            share = seconds / (2 * len(parts) if turn else min(2, len(parts)))
            self._round((each, order[turn], share) for each, order in nearest.items() if each.is_unbounded)
        rounds = [[part] for part in parts] if self.in_turn else [list(parts)]
        for some in rounds:
            self._round(
                (answer, part, seconds / len(rounds) / (1 + (answer in nearest)))
                for answer in answers
                for part in some
                if part not in answer.results
            )
        if may_repeat:
            self._round(
                (answer, part, seconds / len(answer.unproven) if self.in_turn else seconds)
                for answer in answers
                for part in answer.unproven
            )
        return [answer.merged() for answer in answers]

    def _answers(self, queries: Sequence[Query]) -> list[_Answer]:
        """Dividing a mask is slow, and the queries usually share theirs."""
        masks = {id(query.among): query.among for query in queries}
        members = list(map(self.pack.members, range(len(self.pack.shards))))
        divided = {
            key: [None if mask is None else mask[each] for each in members] for key, mask in masks.items()
        }
        return [_Answer(query, self.pack, divided[id(query.among)]) for query in queries]

    def _by_promise(self, query: Graph) -> list[int]:
        """The parts in the order in which they should have graphs near to it."""

        def promise(part: int) -> float:
            graphs = self.pack.shards[part].pack
            distance = abs(len(graphs.node_label) / len(graphs) - len(query.nodes))
            # The hash spreads the queries over parts that are alike.
            return math.log(len(graphs)) - distance + hash((query.name, part)) % 64 / 64

        return sorted(range(len(self.pack.shards)), key=promise, reverse=True)

    def _round(self, work: Iterable[tuple[_Answer, int, float]]) -> None:
        asked: dict[tuple[int, float], list[tuple[_Answer, Query]]] = defaultdict(list)
        for answer, part, seconds in work:
            if query := answer.query_for(part):
                asked[part, seconds].append((answer, query))
        keys = sorted(asked)
        tasks = [Task(part, [query for _, query in asked[part, seconds]], seconds) for part, seconds in keys]
        for key, results in zip(keys, self.run(tasks), strict=True):
            for (answer, _), result in zip(asked[key], results, strict=True):
                answer.add(key[0], result)


class _Answer:
    """One query's results by part, in the positions of the whole collection."""

    def __init__(self, query: Query, pack: ShardedPack, masks: Sequence[Bools | None]) -> None:
        self.query, self._pack, self._masks = query, pack, masks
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
        (graph, goal, _, known, span), (first, stop) = self.query, self._pack.first[part : part + 2]
        slots = self._pack.slots.data
        if isinstance(goal, Listed):
            own = [slots[each] - first for each in goal.targets if first <= slots[each] < stop]
            goal = replace(goal, targets=own)
        elif isinstance(goal, Nearest) and not self.is_unbounded:
            goal = NearestWithin(goal.k, sorted(hit.upper for hit in self._hits())[goal.k - 1])
        if span != ALL_POSITIONS:
            span = range(
                *(bisect_left(self._pack.members(part).data, end) for end in (span.start, span.stop))
            )
        if earlier := self.results.get(part):
            known = [*known, *earlier.learnt, *filter(_has_node_map, earlier.hits)]
        latest = {slots[each.target] - first: each for each in known if first <= slots[each.target] < stop}
        known = [each._replace(target=own) for own, each in latest.items()]
        query = Query(graph, goal, self._masks[part], known, span)
        return query if query.has_candidates(stop - first) else None

    def add(self, part: int, result: QueryResult) -> None:
        positions = self._pack.members(part).data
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
