"""VPLS and local branching, with the compiled solver in place of a MILP solver.

VPLS frees a region around some of the node map's edits and solves that small pair. Local branching frees far
more, and stays near the incumbent instead. The solver takes no side constraint, so the limit on changed nodes
is priced: each node that keeps its target earns a bonus. The incumbent earns all of it, so whatever beats the
incumbent with the bonus beats it without.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from gedsearch.core.arrays import Bools, Int32s, Int64s
from gedsearch.core.constrained import Constrained
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import DELETED, Bounds, Pair, Side
from gedsearch.kernels.candidates import ANY_DISTANCE
from gedsearch.kernels.cascade import BEGIN_PAIR, work
from gedsearch.kernels.runtime.clock import NEVER
from gedsearch.kernels.workspace import Workspace
from gedsearch.methods.improve.sparse_pair import SparsePair

# What the solver may spend on one region. The seconds bind only in dense graphs.
_MAX_SWEEPS, _MAX_SECONDS = 300, 0.1
# Nodes of a region. It grows by the factor after the solver has closed one, and else shrinks by it.
_FIRST_SIZE, _MIN_SIZE, _MAX_SIZE, _SIZE_FACTOR = 24, 6, 160, 1.1
# Arcs from the free nodes of both graphs, and from one of them. They keep a step brief at hubs and in dense
# graphs.
_MAX_ARCS, _MAX_DEGREE = 2000, 200
# A region is the surroundings of up to so many nodes, so that distant edits can cancel.
_MAX_CENTRES = 4


class RegionSearch:
    """With a `bonus`, in edges for each node that keeps its target, this is local branching; else VPLS."""

    def __init__(self, sparse: SparsePair, rng: np.random.Generator, bonus: float = 0.0) -> None:
        self._sparse, self._rng, self._bonus = sparse, rng, bonus
        self._size = float(_FIRST_SIZE)

    def step(self, node_map: Int32s, deadline: Deadline) -> Int32s:
        """A node map that is at least as good."""
        sources, targets = self._region(node_map)
        window, window_sources, window_targets = self._window(node_map, sources, targets)
        images = node_map[window_sources]
        start = np.where(images == DELETED, DELETED, window_targets.searchsorted(images)).astype(np.int32)
        part = Constrained.of(window, start, sources[window_sources])
        found = self._solve(part.rest, part.rest_map(start), deadline)
        result = node_map.copy()
        result[window_sources] = np.append(window_targets, DELETED)[part.whole_map(found)]
        return result

    def _region(self, node_map: Int32s) -> tuple[Bools, Bools]:
        """The free nodes of both graphs: breadth first, along the edges of either, from nodes with a loss."""
        sparse, rng = self._sparse, self._rng
        graphs, partners = (sparse.source, sparse.target), (node_map, sparse.inverse(node_map))
        is_free = tuple(np.zeros(graph.n_nodes, np.bool_) for graph in graphs)
        losses = np.concatenate(sparse.losses(node_map)) + 1e-9
        centres = rng.choice(len(losses), rng.integers(_MAX_CENTRES) + 1, p=losses / losses.sum()).tolist()
        pending = deque((0, node) if node < len(node_map) else (1, node - len(node_map)) for node in centres)
        size = n_arcs = 0
        while pending and size < self._size and n_arcs < _MAX_ARCS:
            side, node = pending.popleft()
            ends = [(side, node)]
            if (partner := partners[side][node]) != DELETED:
                ends.append((1 - side, partner))
            if is_free[side][node] or any(graphs[side].degree[node] > _MAX_DEGREE for side, node in ends):
                continue
            size += 1
            for side, node in ends:
                graph, is_free[side][node] = graphs[side], True
                heads = rng.permutation(graph.head[graph.start[node] : graph.start[node + 1]])
                pending.extend((side, head) for head in heads.tolist())
                n_arcs += len(heads)
        return is_free[0], is_free[1]

    def _window(self, node_map: Int32s, sources: Bools, targets: Bools) -> tuple[Pair, Int64s, Int64s]:
        """The pair on the free nodes and the fixed ones next to them. Nothing else bears on a choice."""
        pair, source = self._sparse.pair, self._sparse.source
        sources, targets = sources.copy(), targets.copy()
        sources[source.head[sources[source.tail]]] = True
        targets[node_map[sources & (node_map != DELETED)]] = True
        window = replace(pair, source=_subgraph(pair.source, sources), target=_subgraph(pair.target, targets))
        return window, np.flatnonzero(sources), np.flatnonzero(targets)

    def _solve(self, pair: Pair, start: Int32s, deadline: Deadline) -> Int32s:
        if self._bonus:
            pair = _with_bonus(pair, start, int(self._bonus * self._sparse.unit))
        workspace = Workspace.borrow()
        workspace.load_pair(pair, deadline.within(_MAX_SECONDS))
        workspace.adopt(Bounds(0, 0, start))
        worker, workspace.solver.may_branch = workspace.worker, True
        worker.task, worker.max_sweeps, worker.pair_threshold = BEGIN_PAIR, _MAX_SWEEPS, ANY_DISTANCE
        workspace.candidates.time_slice.end = NEVER
        work(worker, workspace.candidates)
        found = workspace.bounds
        workspace.give_back()
        self._size *= _SIZE_FACTOR if found.exact else 1 / _SIZE_FACTOR
        self._size = min(max(self._size, _MIN_SIZE), _MAX_SIZE)
        return found.node_map


def _with_bonus(pair: Pair, node_map: Int32s, bonus: int) -> Pair:
    """Of a pair whose nodes each have a type of their own. Deletion is dearer too, so no cost is negative."""
    profit, kept = pair.node_type_profit.copy(), np.flatnonzero(node_map != DELETED)
    profit[kept, node_map[kept]] += bonus
    source = replace(pair.source, node_cost=pair.source.node_cost + bonus)
    scale = replace(pair.scale, granule=int(np.gcd(pair.scale.granule, bonus)))
    return replace(pair, source=source, node_type_profit=profit, scale=scale)


def _subgraph(side: Side, is_kept: Bools) -> Side:
    edges, number = (
        np.flatnonzero(is_kept[side.edges[:, 0]] & is_kept[side.edges[:, 1]]),
        np.cumsum(is_kept, dtype=np.int32) - 1,
    )
    arc_type = side.arc_type.reshape(-1, 2)[edges].ravel()
    return Side(
        side.node_type[is_kept],
        side.node_cost[is_kept],
        number[side.edges[edges]],
        arc_type,
        side.edge_cost[edges],
    )
