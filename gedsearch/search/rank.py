"""Rank: from summarized candidates to the rows of an answer, each marked as certain or not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gedsearch.search.candidates import Candidates
from gedsearch.search.records import Listed, Query, QueryResult, ranked


def rank(candidates: Candidates, query: Query, names: Sequence[str]) -> QueryResult:
    table, rows, stats = candidates.table, candidates.listed, candidates.workspace.stats.copy()
    if isinstance(query.goal, Listed):
        every = candidates.intervals(np.arange(len(query.goal.targets)))
        return QueryResult(query, every, not candidates.queue.size, stats)
    if len(rows) > table.k > 0:
        name_rank = table.targets.name_rank[table.slot[rows]]
        rows = rows[np.lexsort((name_rank, table.upper[rows]))]
        # Ticks that differ by less than `tie` may be equal as costs, where the name decides.
        rows = (
            rows[table.upper[rows] <= table.upper[rows[table.k - 1]] + table.tie]
            if table.tie
            else rows[: table.k]
        )
    intervals = candidates.intervals(rows)
    proven = not candidates.queue.size and all(each.lower == each.upper for each in intervals)
    hits = ranked(intervals, names)[: table.k or None]
    if table.k and not proven:
        row_of = {each.target: row for each, row in zip(intervals, rows.tolist(), strict=True)}
        hits = [
            hit._replace(certain=_is_surely_among_nearest(candidates, row_of[hit.target])) for hit in hits
        ]
    return QueryResult(query, hits, proven, stats)


def _is_surely_among_nearest(candidates: Candidates, row: int) -> bool:
    """Whether fewer than k others could come before it."""
    table, rivals = candidates.table, candidates.listed
    name_rank = table.targets.name_rank
    loses_a_tie = (name_rank[table.slot[rivals]] > name_rank[table.slot[row]]) & (table.tie == 0)
    could_precede = table.lower[rivals] <= table.upper[row] + table.tie - loses_a_tie
    return int(np.count_nonzero(could_precede & (rivals != row))) < table.k
