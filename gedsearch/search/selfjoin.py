"""Jobs that compare the stored graphs with one another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gedsearch.core.arrays import Bools
from gedsearch.core.pair import Interval
from gedsearch.search.coverage import extent
from gedsearch.search.job import Job
from gedsearch.search.records import ALL_POSITIONS, Nearest, Query, QueryResult, Within, no_stats, ranked
from gedsearch.store.cache import Coverage


def members(job: Job, among: Bools | None) -> Sequence[int]:
    return range(len(job.targets.pack)) if among is None else np.flatnonzero(among).tolist()


def triangle(job: Job, task: str, goal: Within, among: Bools | None) -> Iterator[tuple[int, QueryResult]]:
    """Each member's position and answer. Under symmetric costs a graph meets only itself and those before it.

    Those halves stay true when graphs are added, so a later run searches only for the new graphs.
    """
    pack, is_symmetric, positions = job.targets.pack, job.targets.costs.symmetric, members(job, among)

    def query(position: int) -> Query:
        return Query(
            pack.graph(position), goal, among, span=range(position + 1) if is_symmetric else ALL_POSITIONS
        )

    proven = True
    for position, result in zip(
        positions, job.search(task, map(query, positions), len(positions)), strict=True
    ):
        proven &= result.proven
        yield position, result
    if job.cache and is_symmetric and proven and positions:
        job.cache.conclude(
            positions, Coverage(*extent(job.cache.collection, among, ALL_POSITIONS), goal.radius, None)
        )


def close_pairs(job: Job, goal: Within, among: Bools | None) -> Iterator[QueryResult]:
    """By the queries' names. Under symmetric costs the lesser name is the query. Proven only if all are."""
    pack, names = job.targets.pack, job.targets.pack.names
    found: dict[int, list[Interval]] = defaultdict(list)
    proven = True
    for position, result in triangle(job, "Joining", goal, among):
        proven &= result.proven
        for hit in result.hits:
            if job.targets.costs.symmetric and names[hit.target] < names[position]:
                found[hit.target].append(hit._replace(target=position))
            elif hit.target != position:
                found[position].append(hit)
        if not result.proven:
            found.setdefault(position, [])
    for position in sorted(found, key=names.__getitem__):
        yield QueryResult(
            Query(pack.graph(position), goal), ranked(found[position], names), proven, no_stats()
        )


def neighbours(
    job: Job, task: str, goal: Nearest, positions: Sequence[int], among: Bools | None
) -> Iterator[QueryResult]:
    """The nearest graphs of stored graphs, other than themselves."""

    def query(position: int) -> Query:
        # One more than k, rather than a mask without the query, leaves an answer that any kNN query can use.
        meets_itself = among is None or bool(among[position])
        return Query(job.targets.pack.graph(position), Nearest(goal.k + meets_itself), among)

    for position, result in zip(
        positions, job.search(task, map(query, positions), len(positions)), strict=True
    ):
        others = [hit for hit in result.hits if hit.target != position][: goal.k]
        is_itself_certain = any(hit.certain for hit in result.hits if hit.target == position)
        if result.query.goal != goal and not result.proven and not is_itself_certain:
            # To be among the nearest k + 1 says nothing, unless the query surely is one of them.
            others = [hit._replace(certain=False) for hit in others]
        yield result._replace(hits=others)
