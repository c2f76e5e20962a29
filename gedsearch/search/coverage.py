"""What a proven answer shows about later queries on the same graph.

An answer that is proven has found every graph up to some boundary in the order of (distance, name), among the
graphs that were there. A query that ends within that boundary is a look-up; if graphs were added since, only
they and the old answer need to be searched.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gedsearch.core.arrays import Bools
from gedsearch.core.pair import Interval
from gedsearch.core.scale import with_margin, with_tolerance
from gedsearch.search.records import Listed, Nearest, Query, QueryResult, Within, no_stats, ranked
from gedsearch.store.cache import CachedBounds, Coverage
from gedsearch.store.collection import Collection
from gedsearch.store.encoding import digest


def extent(collection: Collection, among: Bools | None, span: range) -> tuple[str | None, int]:
    """The `scope` and `horizon` of a `Coverage` of some graphs, in a span that starts at 0."""
    ids = collection.ids[: span.stop]
    count = len(ids) if among is None else int(np.count_nonzero(among[: span.stop]))
    if among is None or among[:count].all():
        return None, int(ids[count - 1])
    ids = ids[among[: span.stop]]
    return digest(ids.astype("<i8").tobytes()), int(ids[-1])


def coverage_of(query: Query, result: QueryResult, collection: Collection) -> Coverage | None:
    if not result.proven or isinstance(query.goal, Listed):
        return None
    searched = extent(collection, query.among, query.span)
    if not isinstance(query.goal, Nearest):
        return Coverage(*searched, query.goal.radius, None)
    if len(result.hits) < query.goal.k:
        return Coverage(*searched, math.inf, None)
    return Coverage(*searched, result.hits[-1].upper, collection.pack.names[result.hits[-1].target])


def look_up(query: Query, cached: Sequence[CachedBounds], collection: Collection) -> QueryResult | Query:
    """The answer if the cache proves it; else the query, with all that the cache can tell the search."""
    among, span, known = query.among, query.span, _narrowest(cached)
    if isinstance(query.goal, Listed):
        pairs = [known[target] for target in query.goal.targets if target in known]
        is_answered = sum(each.lower == each.upper for each in pairs) == len(query.goal.targets)
        return _answer(query, pairs) if is_answered else query._replace(known=pairs)
    relevant = [
        each for each in known.values() if each.target in span and (among is None or among[each.target])
    ]
    exact = ranked((each for each in relevant if each.lower == each.upper), collection.pack.names)
    scope, horizon = extent(collection, among, span)
    usable = [each for bounds in cached for each in bounds.coverage if each.scope in (None, scope)]
    for coverage in sorted(usable, key=lambda coverage: -coverage.horizon):
        seen = [each for each in exact if collection.ids[each.target] <= coverage.horizon]
        hits = _covered_hits(query.goal, coverage, seen, collection.pack.names)
        if hits is not None:
            if coverage.horizon >= horizon:
                return _answer(query, hits)
            newer = range(int(np.searchsorted(collection.ids, coverage.horizon, "right")), span.stop)
            return query._replace(
                known=[*hits, *(each for each in relevant if each.target in newer)], span=newer
            )
    return query._replace(known=relevant)


def _answer(query: Query, hits: list[Interval]) -> QueryResult:
    stats = no_stats()
    stats[0, 0] = len(hits)
    return QueryResult(query, [hit._replace(certain=True) for hit in hits], True, stats)


def _narrowest(cached: Sequence[CachedBounds]) -> dict[int, Interval]:
    known: dict[int, Interval] = {}
    for new in (interval for bounds in cached for interval in bounds.intervals):
        old = known.setdefault(new.target, new)
        if old.lower < old.upper:
            best = new if new.upper < old.upper or new.lower == new.upper else old
            known[new.target] = best._replace(lower=min(max(old.lower, new.lower), best.upper))
    return known


def _covered_hits(
    goal: Nearest | Within, coverage: Coverage, exact: list[Interval], names: Sequence[str]
) -> list[Interval] | None:
    if isinstance(goal, Nearest):
        hits = exact[: goal.k]
        if math.isinf(coverage.radius):
            return hits
        if len(hits) < goal.k or hits[-1].upper > coverage.radius:
            return None
        wins_a_tie = coverage.last_name is None or names[hits[-1].target] <= coverage.last_name
        return hits if hits[-1].upper < coverage.radius or wins_a_tie else None
    hits = [each for each in exact if each.upper <= with_tolerance(goal.radius)]
    if hits and hits[-1].upper > with_margin(goal.radius):
        # Only the search's own scale can place a distance this close to the radius.
        return None
    is_whole = goal.radius <= coverage.radius and coverage.last_name is None
    return hits if is_whole or with_tolerance(goal.radius) < coverage.radius else None
