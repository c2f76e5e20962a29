"""The distances of listed pairs. Pairs that share their first graph are one query."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gedsearch.core.graph import Graph
from gedsearch.core.pair import Interval
from gedsearch.search.job import Job
from gedsearch.search.records import Listed, Query

# A query lists at most so many targets, so that one source's pairs can occupy several threads.
_MAX_TARGETS = 256
# Together, a query's pairs get this share of the time limit. Each that stays open then gets all of it.
_SHARE_TOGETHER = 0.1

Positions = tuple[int, int]


def solve_listed(
    job: Job, sources: Sequence[Graph], pairs: Iterable[Positions], at_most: float, together: bool
) -> dict[Positions, Interval]:
    """A pair is a position in `sources` and one among the job's targets. The time limit is for each pair.

    Without `together` each pair is priced by itself, which is quicker where labels seldom recur.
    """
    targets_of = defaultdict(list)
    for source, target in dict.fromkeys(pairs):
        targets_of[source].append(target)
    size = _MAX_TARGETS if together else 1
    groups = [
        (source, targets[first : first + size])
        for source, targets in targets_of.items()
        for first in range(0, len(targets), size)
    ]
    found: dict[Positions, Interval] = {}

    options, alone = job.options, [group for group in groups if len(group[1]) == 1]
    job.options = replace(options, time_limit=_SHARE_TOGETHER * options.time_limit)
    shared = [group for group in groups if len(group[1]) > 1]
    queries = [Query(sources[source], Listed(targets, at_most)) for source, targets in shared]
    for (source, _), result in zip(shared, job.search_batch(queries), strict=True):
        found.update(((source, hit.target), hit) for hit in result.hits)
        alone += [(source, [hit.target]) for hit in result.hits if is_open(hit, at_most)]
    job.options, queries = options, []
    for source, [target] in alone:
        known = [found[source, target]] if (source, target) in found else []
        queries.append(
            Query(sources[source], Listed([target], at_most, priced_alone=not together), known=known)
        )
    for (source, [target]), result in zip(alone, job.search_batch(queries), strict=True):
        [found[source, target]] = result.hits
    return found


def is_open(interval: Interval, at_most: float) -> bool:
    return interval.lower < interval.upper and interval.lower <= at_most
