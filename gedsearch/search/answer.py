"""Between a ledger's ticks and the costs that callers give and get."""

from __future__ import annotations

import numpy as np

from gedsearch.arrays import Bools, Int64s
from gedsearch.kernels.cascade import BY_CACHE, BY_SIGNATURE, UNKNOWN
from gedsearch.pair import Bounds
from gedsearch.scale import TOLERANCE
from gedsearch.search.ledger import EXCLUDED, Ledger, Matchup
from gedsearch.search.terms import Hit, Interval, Nearest, Outcome, Request, StageStats

STAGES = ("signature", "lsape", "ascent", "tree", "milp", "cache")


class Answer:
    """Opens a ledger with what a request already knows, and reads the outcome from it."""

    def __init__(self, request: Request, matchup: Matchup, lower: Int64s) -> None:
        self._request, scale, goal = request, matchup.scale, request.goal
        if request.among is not None:
            lower[~request.among] = EXCLUDED
        if isinstance(goal, Nearest):
            self.ledger = Ledger(matchup, lower, k=min(goal.k, len(lower)))
        else:
            self.ledger = Ledger(matchup, lower, radius=scale.at_most(goal.radius))
        for target, floor in request.floors.items():
            if lower[target] < (ticks := scale.at_least(floor)):
                lower[target], self.ledger.stage[target] = ticks, BY_CACHE
        self._known = {known.target: known for known in request.known if lower[known.target] != EXCLUDED}
        self._told: dict[int, tuple[int, int]] = {}
        for target, known in self._known.items():
            upper = round(known.upper / (scale.tick * scale.granule)) * scale.granule
            floor = upper if known.lower == known.upper else min(scale.at_least(known.lower), upper - 1)
            self.ledger.narrow(target, Bounds(floor, upper, np.asarray(known.node_map, np.int32)))
            self._told[target] = floor, upper
        self._as_known = dict(self._told)

    def news(self) -> list[Interval]:
        """The intervals worth keeping that have changed since the last call."""
        ledger = self.ledger
        targets = np.flatnonzero(ledger.map_row >= 0)
        targets = targets[ledger.stage[targets] != BY_SIGNATURE]
        ticks = zip(ledger.lower[targets].tolist(), ledger.upper[targets].tolist(), strict=True)
        changed = {
            target: new
            for target, new in zip(targets.tolist(), ticks, strict=True)
            if self._told.get(target) != new
        }
        self._told |= changed
        return [self._interval(target) for target in changed]

    def outcome(self, nanoseconds: Int64s) -> Outcome:
        ledger, rank = self.ledger, self.ledger.matchup.name_rank
        is_settled = not len(ledger.open_targets())
        candidates = rows = ledger.candidates()
        stats = self._stats(nanoseconds)
        if ledger.k:
            rows = rows[np.lexsort((rank[rows], ledger.lower[rows], ledger.upper[rows]))]
            rows = rows[: max(ledger.k, int((ledger.upper[rows] <= ledger.intervals.threshold).sum()))]
        ledger.ensure_maps(rows)
        intervals = sorted(map(self._interval, rows.tolist()), key=lambda row: (row.upper, rank[row.target]))
        is_settled = is_settled and all(row.lower == row.upper for row in intervals)
        intervals = intervals[: ledger.k or None]
        if isinstance(goal := self._request.goal, Nearest):
            rows = np.array([row.target for row in intervals], np.int64)
            certain = [True] * len(rows) if is_settled else self._surely_nearest(rows, candidates).tolist()
        else:
            radius = goal.radius + TOLERANCE * max(1, goal.radius)
            certain = [
                row.upper <= radius and ledger.upper[row.target] <= ledger.intervals.threshold
                for row in intervals
            ]
        hits = [Hit(row, bool(sure)) for row, sure in zip(intervals, certain, strict=True)]
        self._told = dict(self._as_known)
        return Outcome(self._request.query, hits, is_settled, self.news(), stats)

    def _interval(self, target: int) -> Interval:
        bounds = self.ledger.bounds(target)
        if self._as_known.get(target) == (bounds.lower, bounds.upper):
            return self._known[target]
        return Interval(
            target, *self.ledger.matchup.scale.interval(bounds.lower, bounds.upper), bounds.node_map
        )

    def _surely_nearest(self, rows: Int64s, candidates: Int64s) -> Bools:
        """A row is sure if fewer than k others could come before it."""
        ledger, rank, tie = self.ledger, self.ledger.matchup.name_rank, self.ledger.intervals.tie
        lower, rivals = ledger.lower[candidates], []
        for row in rows:
            reach = ledger.upper[row] + tie - ((rank[candidates] > rank[row]) & (tie == 0))
            rivals.append(np.count_nonzero((lower <= reach) & (candidates != row)))
        return np.array(rivals) < ledger.k

    def _stats(self, nanoseconds: Int64s) -> dict[str, StageStats]:
        ledger = self.ledger
        undecided = ledger.open_targets()
        stages = ledger.stage[ledger.stage != BY_SIGNATURE]
        counts = np.bincount(stages, minlength=len(STAGES))
        counts[BY_SIGNATURE] = np.count_nonzero(ledger.lower < UNKNOWN) - len(stages)
        counts -= np.bincount(ledger.stage[undecided], minlength=len(STAGES))
        order = [BY_CACHE, *range(BY_CACHE)]
        stats = {
            STAGES[stage]: StageStats(int(counts[stage]), int(nanoseconds[stage]) / 1e9) for stage in order
        }
        return stats | {"open": StageStats(len(undecided), 0.0)}
