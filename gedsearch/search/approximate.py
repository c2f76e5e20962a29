"""Refine by one named method in place of the cascade, so that its upper bounds rank the collection.

The method is spared the targets that the signatures or BRANCH already put beyond the answer, which changes no
row. Targets are taken in the order of those bounds, so a query that runs out of time has seen the likeliest;
the others keep BRANCH's own node map.
"""

from __future__ import annotations

import heapq
from contextlib import closing

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds
from gedsearch.core.settings import Settings
from gedsearch.kernels.candidates import BY_LSAPE
from gedsearch.kernels.runtime.clock import now
from gedsearch.methods.context import Context
from gedsearch.methods.registry import METHODS
from gedsearch.methods.running import LoadedMethod
from gedsearch.search.candidates import Candidates
from gedsearch.search.records import BY_METHOD
from gedsearch.search.refine import Steps


def approximate(candidates: Candidates, method: LoadedMethod, deadline: Deadline) -> Steps:
    yield False
    branch = LoadedMethod.of(METHODS["branch"], Settings())
    candidates.summarize()
    table, stats, rows = candidates.table, candidates.workspace.stats, candidates.listed
    waiting = sorted(zip(table.lower[rows].tolist(), table.slot[rows].tolist(), rows.tolist(), strict=True))
    by_branch: dict[int, Bounds] = {}
    nearest: list[int] = []
    limit, runs = table.threshold, 0
    with closing(Context(deadline)) as context:
        while waiting and waiting[0][0] <= limit and not deadline.passed:
            _, slot, row = heapq.heappop(waiting)
            pair, started = candidates.pair(row), now()
            if row not in by_branch:
                by_branch[row] = branch.bounds(pair, context)
                table.lower[row] = max(table.lower[row], by_branch[row].lower)
                heapq.heappush(waiting, (int(table.lower[row]), slot, row))
                stats[1, BY_LSAPE] += now() - started
                continue
            fallback, bounds = by_branch.pop(row), method.bounds(pair, context)
            candidates.narrow(row, bounds.narrowed(fallback) if deadline.passed else bounds, BY_METHOD)
            stats[1, BY_METHOD] += now() - started
            runs += 1
            if table.k:
                (heapq.heappush if len(nearest) < table.k else heapq.heappushpop)(nearest, -bounds.upper)
                limit = -nearest[0] if len(nearest) == table.k else limit
    for row, bounds in by_branch.items():
        candidates.narrow(row, bounds, BY_LSAPE)
    candidates.summarize()
    stats[0], stats[0, BY_LSAPE], stats[0, BY_METHOD] = 0, table.n_considered - runs, runs
