"""Take turns among the methods that narrow one pair's bounds without a tree of the whole pair."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from gedsearch.core.arrays import Int32s
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds, Pair
from gedsearch.kernels.candidates import (
    ANY_DISTANCE,
    BY_ANNEALING,
    BY_ASCENT,
    BY_GROWTH,
    BY_LOCAL_BRANCHING,
    BY_LSAPE,
    BY_TREE,
    BY_VPLS,
)
from gedsearch.kernels.problem import Problem
from gedsearch.kernels.runtime.clock import Clock, now
from gedsearch.kernels.runtime.jit import prepare
from gedsearch.kernels.sparse import active_cells
from gedsearch.kernels.sparse.annealing import Annealing, anneal, start_annealing
from gedsearch.kernels.sparse.growth import Growth, grow
from gedsearch.kernels.sparse.star_types import StarProblem, match_stars
from gedsearch.kernels.sparse.transport import Transport, solve_transport
from gedsearch.kernels.sparse.twin_tree import TwinTree, search_twins
from gedsearch.methods.improve.annealing import Annealer, map_by_degree
from gedsearch.methods.improve.column_generation import ColumnGeneration
from gedsearch.methods.improve.neighbourhoods import RegionSearch
from gedsearch.methods.improve.regrowth import Regrowth
from gedsearch.methods.improve.sparse_pair import SparsePair
from gedsearch.methods.improve.star_bound import branch_bounds, refined_bounds
from gedsearch.methods.improve.twins import TwinSearch

# Kinds of pairs: those that are not large, and large ones of unlike and of alike graphs.
_SMALL, _UNLIKE, _ALIKE = range(3)
# Graphs are *alike* if the incumbent edits at most this share of the source's nodes, or their edges. Planted
# pairs with 100 edits in 1,000 nodes stay below 0.35, and unrelated syntax trees are above 0.5.
_MOST_EDITED = 0.45
# A map that is grown from nothing is repaired so many times, and the incumbent as often, before the next.
_ROUNDS_A_RESTART = 2
# Moves for each node in the first run of annealing, and their growth from run to run.
_FIRST_MOVES_A_NODE, _MOVE_GROWTH, _MAX_MOVES_A_NODE = 200, 5, 100_000
# First temperatures, in edges: one that keeps the incumbent's shape, and one that melts it.
_WARM, _HOT = 0.15, 0.3
# Between unlike graphs, runs of up to so many moves for each node are repeated from the map by degree. The
# first degree bonus is in edges. Together they keep 8% more edges between citation networks.
_MOVES_BY_DEGREE, _DEGREE_BONUS = 1000, 0.12
# Of local branching, in edges.
_BONUS = 1 / 8
# It has stalled after so many nanoseconds without progress, or as many as it had had before, if those are
# more.
_PATIENCE = 10_000_000_000
# The widest gap that a relaxation may well close, in edges. Of random pairs of molecules, proteins and
# planted graphs, none with a wider one was proven within 10 s.
_NARROW_GAP = 16
# Column generation begins when the incumbent has lasted so many nanoseconds for each node.
_SETTLED_AFTER = 100_000
# Its memory is granted to one pair at a time in a process.
_column_generation_lock = threading.Lock()


@cache
def load_kernels() -> None:
    prepare(grow, Problem, Growth)
    prepare(start_annealing, Problem, Annealing)
    prepare(anneal, Problem, Annealing, int)
    prepare(match_stars, StarProblem)
    prepare(solve_transport, Transport)
    prepare(search_twins, TwinTree, Clock)
    prepare(active_cells.value_row, Problem, active_cells.ActiveCells, int)
    prepare(active_cells.activate, Problem, active_cells.ActiveCells)
    prepare(active_cells.repack, Problem, active_cells.ActiveCells, active_cells.SavedDuals)
    prepare(active_cells.sweep_active_cells, active_cells.ActiveCells, int)
    prepare(active_cells.value_active_cells, Problem, active_cells.ActiveCells)
    prepare(active_cells.match_values, Problem, int, int)


@dataclass
class _Method:
    """Each of its `steps` is brief, and gives a node map, a lower bound or nothing.

    `shares` are its weights in time for each kind of pair, set by what it gained on pairs of that kind.
    """

    stage: int
    steps: Iterator[Int32s | int | None]
    shares: tuple[float, float, float]
    weighted_nanoseconds: float = 0


class Finding(NamedTuple):
    """What one stage did in a turn. `bounds` is None unless it narrowed them."""

    stage: int
    nanoseconds: int
    bounds: Bounds | None


class Improver:
    def __init__(self, pair: Pair, deadline: Deadline, is_large: bool, with_regions: bool) -> None:
        self._sparse = sparse = SparsePair(pair)
        self._deadline, self._rng, self._best = deadline, np.random.default_rng(0), Bounds.trivial(pair)
        self.nanoseconds, self._improved_at, self._kind = 0, 0, _UNLIKE if is_large else _SMALL
        self._has_grown, self._threshold = False, ANY_DISTANCE
        # When column generation is next due, in `nanoseconds`; each new incumbent gets one try.
        self._may_generate, self._generation_at = is_large and ColumnGeneration.fits(sparse), math.inf
        self._methods = [_Method(BY_LSAPE, branch_bounds(sparse, deadline), (0, 20, 20))] if is_large else []
        self._methods += [
            _Method(BY_GROWTH, self._regrow(), (0.5, 1, 4)),
            _Method(BY_ANNEALING, self._anneal(), (3, 10, 1)),
        ]
        if twins := TwinSearch.of(sparse):
            steps = twins.steps(lambda: min(self._best.upper - 1, self._threshold), deadline)
            self._methods.append(_Method(BY_TREE, steps, (40, 40, 40)))
        self._is_exact = twins is not None
        if is_large:
            refined = refined_bounds(sparse, lambda: self._best.upper, deadline)
            self._methods.append(_Method(BY_LSAPE, refined, (0, 0.5, 4)))
        if with_regions:
            self._methods += [
                _Method(BY_VPLS, self._search_regions(0), (5, 2, 2)),
                _Method(BY_LOCAL_BRANCHING, self._search_regions(_BONUS), (1, 0.5, 0.5)),
            ]

    def close(self) -> None:
        """Its methods refer back to it, so their tables would otherwise wait for the garbage collector."""
        self._methods.clear()

    @property
    def is_narrow(self) -> bool:
        """Whether the gap between the bounds is."""
        return self._best.upper - self._best.lower <= _NARROW_GAP * self._sparse.unit

    @property
    def may_prove(self) -> bool:
        """Whether it has a method that can close the gap without the tree."""
        is_generating = any(method.stage == BY_ASCENT for method in self._methods)
        return self._is_exact or is_generating or self._generation_at < math.inf

    @property
    def has_stalled(self) -> bool:
        return not self._is_exact and self.nanoseconds - self._improved_at > max(_PATIENCE, self._improved_at)

    def run(self, best: Bounds, threshold: int, nanoseconds: int) -> list[Finding]:
        """For about so long, or until the pair is decided. The first run lasts until a node map has grown."""
        self._best, end, findings = self._best.narrowed(best), now() + nanoseconds, []
        self._threshold = threshold
        while not (self._best.exact or self._best.lower > threshold or self._deadline.passed):
            if (
                self.nanoseconds >= self._generation_at
                and self.is_narrow
                and not _column_generation_lock.locked()
            ):
                least, self._generation_at = (
                    min(each.weighted_nanoseconds for each in self._methods),
                    math.inf,
                )
                self._methods.append(_Method(BY_ASCENT, self._generate_columns(), (60, 60, 60), least))
            method = min(self._methods, key=lambda method: method.weighted_nanoseconds)
            started, before = now(), self._best
            try:
                self._adopt(next(method.steps))
            except StopIteration:
                self._methods.remove(method)
            spent = now() - started + 1
            self.nanoseconds += spent
            method.weighted_nanoseconds += spent / method.shares[self._kind]
            has_narrowed = (self._best.lower, self._best.upper) != (before.lower, before.upper)
            self._improved_at = self.nanoseconds if has_narrowed else self._improved_at
            if self._may_generate and self._best.upper < before.upper:
                self._generation_at = self.nanoseconds + _SETTLED_AFTER * self._sparse.source.n_nodes
            findings.append(Finding(method.stage, spent, self._best if has_narrowed else None))
            if now() >= end and self._has_grown:
                break
        return findings

    def _adopt(self, found: Int32s | int | None) -> None:
        sparse, best = self._sparse, self._best
        if isinstance(found, int):
            self._best = Bounds(max(best.lower, sparse.round_up(found)), best.upper, best.node_map)
        elif found is not None and (found != best.node_map).any():
            node_map = sparse.crossover(best.node_map, found)
            self._best = Bounds(best.lower, sparse.price(node_map), node_map)
            if self._best.upper < best.upper and self._kind != _SMALL:
                is_edited = sparse.losses(node_map).source > sparse.unit / 4
                self._kind = _ALIKE if is_edited.mean() <= _MOST_EDITED else _UNLIKE

    def _regrow(self) -> Iterator[Int32s]:
        """The first step goes as far as a node map: after a pause, all other methods would come first."""
        regrowth, self._has_grown = Regrowth(self._sparse, self._rng), True
        while True:
            yield (rival := regrowth.from_scratch(self._deadline))
            for _ in range(_ROUNDS_A_RESTART):
                yield regrowth.around_edits(self._best.node_map, self._deadline)
                yield (rival := self._sparse.crossover(rival, regrowth.around_edits(rival, self._deadline)))

    def _anneal(self) -> Iterator[Int32s | None]:
        annealer, moves_a_node = Annealer(self._sparse, self._rng), _FIRST_MOVES_A_NODE
        while True:
            heat, bonus = _WARM if self._kind == _ALIKE else _HOT, _DEGREE_BONUS * (self._kind == _UNLIKE)
            n_moves = moves_a_node * self._sparse.source.n_nodes
            yield from annealer.run(self._best.node_map, n_moves, heat, self._deadline, bonus)
            if self._kind == _UNLIKE and moves_a_node <= _MOVES_BY_DEGREE:
                yield from annealer.run(map_by_degree(self._sparse), n_moves, heat, self._deadline, bonus)
            moves_a_node = min(moves_a_node * _MOVE_GROWTH, _MAX_MOVES_A_NODE)

    def _generate_columns(self) -> Iterator[int]:
        if not _column_generation_lock.acquire(blocking=False):
            self._generation_at = self.nanoseconds
            return
        try:
            upper = self._best.upper
            for bound in ColumnGeneration(self._sparse, self._best.node_map).bounds(self._deadline):
                yield bound
                if self._best.upper < upper:
                    return
        finally:
            _column_generation_lock.release()

    def _search_regions(self, bonus: float) -> Iterator[Int32s]:
        search = RegionSearch(self._sparse, self._rng, bonus)
        while True:
            yield search.step(self._best.node_map, self._deadline)
