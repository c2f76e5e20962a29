"""The solver's relaxation on the few cells that matter, for two large graphs that are nearly equal.

Each bound holds for all node maps, whichever cells are active and whatever their duals are.
docs/large-graphs.md derives it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import DELETED
from gedsearch.kernels.exact.ascent import Ascent
from gedsearch.kernels.exact.layout import MINUS_INFINITY
from gedsearch.kernels.exact.packing import new_packing
from gedsearch.kernels.filters.assignment import new_matcher
from gedsearch.kernels.runtime.simd import LANES
from gedsearch.kernels.runtime.structs import zeros
from gedsearch.kernels.sparse.active_cells import (
    ActiveCells,
    SavedDuals,
    activate,
    match_values,
    repack,
    sweep_active_cells,
    value_active_cells,
    value_row,
)
from gedsearch.methods.improve.sparse_pair import SparsePair, best_profits
from gedsearch.methods.improve.star_bound import StarBound, plain_stars

# Memory budgets: 250 MB for the tables over all cells, and at most 450 MB for the active cells' links.
_MAX_NODES, _ROOM = 3500, 16_000_000
# With more pairs of arcs than this, the first values alone take many seconds.
_MAX_ARC_PAIRS = 10**9
# What packing and valuing take for each link or dual, at most. They cannot pause.
_SECONDS_A_LINK = 2e-7

# The rest were tuned on planted pairs, and none affects what is proven.
# The share of its slack under BRANCH that a cell offers to its neighbours.
_OFFERED = 0.5
# A node's dual starts below the cost of its star by this share of its loss. Its floor is as much lower again,
# and lower by the leeway, in `ActiveCells.unit`.
_LOSS_SHARE, _LEEWAY = 0.35, 0.05
# Temperatures, in `ActiveCells.unit`, and the sweeps in which the first halves.
_FIRST_TEMPERATURE, _LOWEST_TEMPERATURE, _COOLING = 0.012, 0.002, 30
# Sweeps in the first round and their growth from round to round. It ends after so many rounds without gain.
_FIRST_SWEEPS, _MORE_SWEEPS, _PATIENCE = 25, 2, 3


class ColumnGeneration:
    """`node_map` should be the best one or nearly so: only the duals of nodes that it edits may fall far."""

    @staticmethod
    def fits(sparse: SparsePair) -> bool:
        source, target = sparse.source, sparse.target
        n_arc_pairs = len(source.head) * len(target.head)
        return max(source.n_nodes, target.n_nodes) <= _MAX_NODES and 0 < n_arc_pairs <= _MAX_ARC_PAIRS

    def __init__(self, sparse: SparsePair, node_map: Int32s) -> None:
        pair, source, target = sparse.pair, sparse.source, sparse.target
        self._sparse, self._stars = sparse, plain_stars(sparse)
        size = max(source.n_nodes, target.n_nodes)
        width, most_links = _padded(size), int(source.degree.max()) * int(target.degree.max())
        self._problem = problem = sparse.problem()
        problem.total, problem.matcher = pair.total, new_matcher(size, problem.clock)
        problem.matrix = zeros(np.int64, size * width, "values")["values"]
        # Square: the smaller graph is filled up with nodes of value 0.
        self._values = problem.matrix.reshape(size, width)[:, :size]
        cell_profit = np.full(source.n_nodes * width, MINUS_INFINITY, np.float32)
        packing = new_packing(size, _ROOM, np.arange(size, dtype=np.int32), cell_profit)
        packing.keeps_all_arcs, packing.width, packing.v_at = True, width, _padded(source.n_nodes + 1)
        packing.dual_start[0] = packing.v_at + _padded(target.n_nodes + 1)
        unit = max(1, best_profits(pair.arc_type_profit, source.arc_type, target.arc_type).max()) / 2
        floors, partners = [], (node_map, sparse.inverse(node_map))
        sides = zip(self._star_costs(), sparse.losses(node_map), partners, (0, packing.v_at), strict=True)
        for cost, loss, partner, first in sides:
            dual = np.where(partner == DELETED, 0, cost / 2 - _LOSS_SHARE * loss) / unit
            floors.append(np.maximum(0, dual - _LOSS_SHARE * loss / unit - _LEEWAY).astype(np.float32))
            packing.duals[first : first + len(dual)] = dual - floors[-1]
        self._active = ActiveCells(
            packing=packing,
            ascent=Ascent(
                **zeros(np.float32, 0, "previous reduced_profit column_mass"),
                **zeros(np.float32, LANES * most_links, "net_profits levels"),
            ),
            unit=unit,
            row_floor=floors[0],
            column_floor=floors[1],
            **zeros(np.float32, len(cell_profit), "offer"),
            **zeros(np.int64, most_links + 1, "shares covers"),
        )

    def bounds(self, deadline: Deadline) -> Iterator[int]:
        """A lower bound in ticks after each brief step; 0 after most."""
        problem, active = self._problem, self._active
        problem.clock.follow(deadline)
        yield from self._value_all_cells(deadline)
        n_links = n_sweeps = best_round = 0
        best = None
        for this_round in count():
            added = 0 if deadline.passed else activate(problem, active)
            n_links += added
            if deadline.left <= n_links * _SECONDS_A_LINK or this_round > best_round + _PATIENCE:
                return
            if added and (n_links > 2 * _ROOM or not repack(problem, active, self._saved_duals())):
                return
            for since_packing in range(_FIRST_SWEEPS + _MORE_SWEEPS * this_round):
                yield 0
                cooled = _FIRST_TEMPERATURE / (1 + n_sweeps / _COOLING)
                active.ascent.temperature, n_sweeps = max(_LOWEST_TEMPERATURE, cooled), n_sweeps + 1
                sweep_active_cells(active, since_packing)
            if deadline.left <= n_links * _SECONDS_A_LINK / 2:
                return
            yield (bound := self._certify())
            if best is None or bound > best + active.unit / 100:
                best, best_round = bound, this_round

    def _star_costs(self) -> list[Int64s]:
        """Doubled. They are feasible duals of BRANCH, and the best ones between equal graphs."""
        return [stars.doubled_cost[stars.of_node] for stars in self._stars]

    def _value_all_cells(self, deadline: Deadline) -> Iterator[int]:
        """The values are of no use if the deadline has passed."""
        source, target, active = self._sparse.source, self._sparse.target, self._active
        branch, (mine, theirs), (u, v) = (
            StarBound(self._sparse.pair, *self._stars),
            self._stars,
            self._star_costs(),
        )
        yield from branch.solve(deadline)
        offers = active.offer.reshape(source.n_nodes, -1)[:, : target.n_nodes]
        for i in range(source.n_nodes):
            self._values[i, : target.n_nodes] = values = branch.values[mine.of_node[i], theirs.of_node]
            most_links = np.maximum(1, np.minimum(source.degree[i], target.degree))
            offers[i] = np.maximum(0, u[i] + v - values) * (_OFFERED / active.unit) / most_links
            yield 0
        for i in range(source.n_nodes):
            value_row(self._problem, active, i)
            yield 0

    def _saved_duals(self) -> SavedDuals:
        packing = self._active.packing
        n_tiles = packing.n_tiles
        return SavedDuals(
            n_tiles=n_tiles,
            row=packing.row[: n_tiles * LANES].copy(),
            column=packing.column[: n_tiles * LANES].copy(),
            n_alphas=packing.n_alphas[:n_tiles].copy(),
            dual_start=packing.dual_start[:n_tiles].copy(),
            duals=packing.duals[: packing.dual_start[n_tiles]].copy(),
        )

    def _certify(self) -> int:
        """By the best assignment of values. With v taken off, most rows get their first choice."""
        problem, active, size = self._problem, self._active, len(self._values)
        value_active_cells(problem, active)
        v, n_targets = np.zeros(size), len(active.column_floor)
        v[:n_targets] = active.packing.duals[active.packing.v_at :][:n_targets] + active.column_floor
        ticks = np.fmin(np.fmax(2 * active.unit * v, 0), 2 * problem.total).astype(np.int64)
        shift = ticks.max() + 1 - ticks
        self._values += shift
        match_values(problem, size, active.packing.width)
        self._values -= shift
        duals = problem.matcher.row_dual[:size] + problem.matcher.column_dual[:size] - shift
        # In Python's integers, since it may exceed 64 bits if the clock cut the assignment short.
        return int(problem.total - sum(duals.tolist()) // 2)


def _padded(count: int) -> int:
    """As `assignment.padded`, which only kernels may call."""
    return -(-count // LANES) * LANES
