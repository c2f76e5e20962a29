"""One query's candidates, in the workspace where the kernels narrow their bounds. All bounds are in ticks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gedsearch.core.arrays import Bools, Int32s, Int64s
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import DELETED, Bounds, Interval, Pair
from gedsearch.core.scale import Scale, with_tolerance
from gedsearch.kernels import cascade
from gedsearch.kernels.blocks import QUERY_BYTES
from gedsearch.kernels.candidates import ALL_ITERATIONS, ANY_DISTANCE, BY_CACHE, BY_SIGNATURE, SOLVER, UNKNOWN
from gedsearch.kernels.workspace import Workspace
from gedsearch.search.parts import NearestWithin
from gedsearch.search.records import Listed, Nearest, Query, Within
from gedsearch.search.shards import PreparedQuery


class Candidates:
    """`table` has a row for each. The workspace's queue holds the work that the compiled stages have left."""

    n_nodes: int
    # By slot.
    _position_at: Callable[[int], int]
    _pair_at: Callable[[int], Pair]

    def __init__(self, scale: Scale, n_targets: int) -> None:
        self.scale, self._n_targets = scale, n_targets
        self._radius, self._radius_ticks, self._first_threshold = math.inf, ANY_DISTANCE, ANY_DISTANCE
        self.workspace = Workspace.borrow()
        self.workspace.reserve_rows(n_targets)
        self.table, self.queue = self.workspace.candidates, self.workspace.worker.queue
        # By target: what the cache has, and the same in ticks.
        self._cached: dict[int, tuple[Interval, int, int]] = {}

    @classmethod
    def of_pair(cls, pair: Pair, position: int = 0, threshold: int = ANY_DISTANCE) -> Candidates:
        """The one row 0."""
        self = cls(pair.scale, 1)
        self.n_nodes = pair.source.n_nodes
        self._position_at, self._pair_at = lambda _: position, lambda _: pair
        self.table.threshold, self.table.n_considered = threshold, 1
        self._add_rows(np.zeros(1, np.int32))
        self.table.upper[0] = pair.total
        return self

    @classmethod
    def of_query(cls, query: Query, prepared: PreparedQuery, deadline: Deadline) -> Candidates:
        """At first, the blocks of signatures that may hold them."""
        scale, goal = prepared.prices.scale, query.goal
        self = cls(scale, len(prepared.targets))
        self.workspace.clock.follow(deadline)
        table = self.table
        table.targets, self._position_at = prepared.shards, prepared.targets.positions.item
        table.tie = 2 * scale.slack + scale.ceiling // 10**12 if scale.slack else 0
        if len(table.query_counts) < QUERY_BYTES * prepared.shards.n_shards:
            table.query_counts = np.empty(QUERY_BYTES * prepared.shards.n_shards, np.uint8)
        if isinstance(goal, Listed):
            self._first_threshold = threshold_at(goal.at_most, scale)
        elif isinstance(goal, NearestWithin):
            self._first_threshold = scale.at_most(goal.radius) + table.tie
        elif isinstance(goal, Within) and goal.radius < math.inf:
            self._first_threshold = self._radius_ticks = threshold_at(goal.radius, scale)
            self._radius = with_tolerance(goal.radius)
        self._begin(query, prepared)
        return self

    def go_on_with(self, query: Query, prepared: PreparedQuery) -> None:
        """Become those of another query, which has the same goal and prices."""
        self.workspace.clear()
        self._cached.clear()
        vars(self).pop("_delete_all", None)
        self._begin(query, prepared)

    def _begin(self, query: Query, prepared: PreparedQuery) -> None:
        (_, goal, _, known, span), table = query, self.table
        graph, targets, (nodes, arcs, _), tables, _ = prepared
        self.n_nodes, self._pair_at = len(graph.node_type), prepared.pair
        table.threshold = self._first_threshold
        self.workspace.load_query(graph, (nodes.delete, arcs.delete), tables)
        if isinstance(goal, Listed):
            self._list(goal, targets.slots[list(goal.targets)], known)
            return
        self._restrict(query.mask(), range(self._n_targets)[span.start : span.stop], known)
        if isinstance(goal, Nearest):
            table.k = min(goal.k, table.n_considered)
        if known:
            self._add_rows(targets.slots[[each.target for each in known]])
            for row, each in enumerate(known):
                self.adopt(row, each)
        cascade.start(self.workspace.worker, table)

    def _restrict(self, mask: Bools | None, span: range, known: Sequence[Interval]) -> None:
        """The `known` get their rows beforehand, so the filters must leave them out."""
        table = self.table
        if known and (places := [each.target - span.start for each in known if each.target in span]):
            mask = np.ones(len(span), np.bool_) if mask is None else mask.copy()
            mask[places] = False
        table.n_considered = len(known) + (len(span) if mask is None else int(np.count_nonzero(mask)))
        table.is_restricted = mask is not None or len(span) < self._n_targets
        if table.is_restricted:
            table.first, table.stop, table.has_mask = span.start, span.stop, mask is not None
            if mask is not None:
                table.allowed = mask.view(np.uint8)

    def close(self) -> None:
        self.workspace.give_back()

    def summarize(self) -> None:
        """Bring `listed`, `open_rows` and `threshold` up to date, and queue the open rows for a new pass."""
        cascade.summarize(self.workspace.worker, self.table)

    @property
    def listed(self) -> Int64s:
        """The rows that may belong in the answer."""
        return self.table.listed[: self.table.n_listed]

    def open_rows(self) -> list[int]:
        """The listed rows whose bounds differ, the most promising first."""
        size = self.queue.size
        keys, rows = self.queue.key[:size].tolist(), self.queue.item[:size].tolist()
        return [row for _, row in sorted(zip(keys, rows, strict=True))]

    def threshold(self, row: int) -> int:
        return cascade.threshold_of(self.workspace.worker, self.table, row)

    def pair(self, row: int) -> Pair:
        return self._pair_at(int(self.table.slot[row]))

    def bounds(self, row: int) -> Bounds:
        table, first = self.table, int(self.table.map_number[row]) * self.n_nodes
        has_map = table.map_number[row] >= 0
        node_map = table.maps[first : first + self.n_nodes].copy() if has_map else self._delete_all
        return Bounds(int(table.lower[row]), int(table.upper[row]), node_map)

    def narrow(self, row: int, bounds: Bounds, stage: int) -> None:
        table = self.table
        if bounds.upper < table.upper[row] or table.map_number[row] < 0:
            if table.map_number[row] < 0:
                self.reserve_maps(1)
                table.map_number[row] = table.n_maps[0]
                table.n_maps[0] += 1
            first = int(table.map_number[row]) * self.n_nodes
            table.upper[row], table.maps[first : first + self.n_nodes] = bounds.upper, bounds.node_map
        table.lower[row] = min(max(table.lower[row], bounds.lower), table.upper[row])
        table.stage[row] = stage

    def adopt(self, row: int, known: Interval) -> None:
        """Start from a cached interval. It is given back unchanged unless the row narrows."""
        upper = self.scale.nearest(known.upper)
        lower = upper if known.lower == known.upper else min(self.scale.at_least(known.lower), upper - 1)
        self.narrow(row, Bounds(lower, upper, known.node_map), BY_CACHE)
        self._cached[known.target] = known, lower, upper

    def reserve_maps(self, count: int) -> None:
        """Room for so many more node maps. `max_maps` leaves it, since each thread may add one beyond."""
        table, size = self.table, max(1, self.n_nodes)
        used = int(table.n_maps[0])
        if (used + count + 1) * size > len(table.maps):
            table.maps = np.concatenate([table.maps, np.empty((3 * used + count + 1) * size, np.int32)])
        table.max_maps = len(table.maps) // size - count

    def intervals(self, rows: Int64s) -> list[Interval]:
        """As costs, in the order of the rows. Those are `certain` that are within the radius, if any."""
        maps, size, found = self.table.maps, self.n_nodes, []
        in_costs: dict[tuple[int, int], tuple[float, float]] = {}
        for slot, lower, upper, number in self.workspace.columns.take(rows, axis=1).T.tolist():
            target, ticks = self._position_at(slot), (lower, upper)
            if (cached := self._cached.get(target)) and cached[1:] == ticks:
                low, high, node_map = cached[0][1:4]
            else:
                low, high = in_costs.get(ticks) or in_costs.setdefault(ticks, self.scale.interval(*ticks))
                node_map = (
                    maps[number * size : (number + 1) * size].copy() if number >= 0 else self._delete_all
                )
            found.append(
                Interval(target, low, high, node_map, upper <= self._radius_ticks and high <= self._radius)
            )
        return found

    def new_intervals(self, but: Sequence[Interval] = ()) -> list[Interval]:
        """Those that have a node map, and have narrowed since they were cached or last asked for."""
        table, found = self.table, []
        if table.n_maps[0] > len(but):
            rows, left_out = (
                np.flatnonzero(table.map_number[: table.n_rows[0]] >= 0),
                {each.target for each in but},
            )
            ticks = zip(table.lower[rows].tolist(), table.upper[rows].tolist(), strict=True)
            for interval, bounds in zip(self.intervals(rows), ticks, strict=True):
                if interval.target not in left_out and self._cached.get(interval.target, ())[1:] != bounds:
                    self._cached[interval.target] = interval, *bounds
                    found.append(interval)
        return found

    def _list(self, goal: Listed, slots: Int32s, known: Sequence[Interval]) -> None:
        self.table.n_considered = len(goal.targets)
        self._add_rows(slots, SOLVER if goal.at_most == math.inf else ALL_ITERATIONS)
        for each in known:
            self.adopt(goal.targets.index(each.target), each)
        self.summarize()

    def _add_rows(self, slots: Int32s, next_step: int = SOLVER) -> None:
        """The table's first rows."""
        table, rows = self.table, slice(len(slots))
        table.n_rows[0], table.slot[rows] = len(slots), slots
        table.lower[rows], table.upper[rows], table.map_number[rows] = 0, UNKNOWN, -1
        table.next_step[rows], table.stage[rows] = next_step, BY_SIGNATURE

    @cached_property
    def _delete_all(self) -> Int32s:
        return np.full(self.n_nodes, DELETED, np.int32)


def threshold_at(distance: float, scale: Scale) -> int:
    return ANY_DISTANCE if distance == math.inf else scale.at_most(distance)
