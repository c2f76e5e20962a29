"""All the memory that one thread's kernels use, and the pool that keeps it between calls.

Allocating a workspace takes longer than most searches do, so it grows on demand and is used again.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.deadline import Deadline
from gedsearch.core.fold import FoldedGraph
from gedsearch.core.pair import Bounds, Pair, Side
from gedsearch.core.scale import Scale
from gedsearch.kernels.blocks import new_blocks
from gedsearch.kernels.candidates import OPEN, CandidateBounds, PricedShards, load_query
from gedsearch.kernels.cascade import Worker, start, summarize, threshold_of, work
from gedsearch.kernels.exact.solver import new_solver
from gedsearch.kernels.filters.spanning_tree import new_spanning_tree
from gedsearch.kernels.filters.subgraphs import new_passed, new_subgraphs
from gedsearch.kernels.filters.tree_scan import new_scan_query
from gedsearch.kernels.problem import (
    Capacity,
    Graphs,
    Problem,
    Tables,
    bounds_of,
    load_graph,
    reset_bounds,
    tables_of,
    update_incumbent,
)
from gedsearch.kernels.queue import Queue
from gedsearch.kernels.runtime.clock import clock_until
from gedsearch.kernels.runtime.jit import kernel, prepare
from gedsearch.kernels.runtime.structs import zeros

# Holds nearly all molecules.
_USUAL = Capacity(96, 128, 128, 160)
# Idle workspaces are kept up to this number, if their capacities sum to at most so many nodes and edges.
_MAX_IDLE, _MAX_IDLE_ELEMENTS = 24, 2000
_FIRST_MAP_ENTRIES, _FIRST_GRAPH_ROOM = 2**14, 512

_NO_TABLES = tables_of(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), 1)
_NO_TARGETS = PricedShards(shards=[], **zeros(np.int32, 0, "positions name_rank"))
_idle: list[Workspace] = []


class Workspace:
    """`source` and `target` hold the graphs of a loaded pair. `stats` is as `search.records.no_stats`."""

    def __init__(self) -> None:
        self.capacity, self.clock = _USUAL, clock_until(None)
        # One array, so that one call clears it.
        self._counters = np.zeros((4, OPEN + 1), np.int64)
        self.stats, (n_rows, n_scanned, n_maps) = self._counters[:3], np.split(self._counters[3], 3)
        self.solver = new_solver(_USUAL, _NO_TABLES, self.clock)
        self.problem = self.solver.problem
        self.source, self.target = _one_graph(_FIRST_GRAPH_ROOM), _one_graph(_FIRST_GRAPH_ROOM)
        queue = Queue(**zeros(np.int64, 2, "key item"))
        self.worker = Worker(
            solver=self.solver,
            spanning_tree=new_spanning_tree(_USUAL),
            blocks=new_blocks(queue),
            queue=queue,
            max_nodes=_USUAL.target_nodes,
            max_edges=_USUAL.target_edges,
            nanoseconds=self.stats[1],
            **zeros(np.int64, 2, "nearest nearest_upper"),
        )
        self.candidates = CandidateBounds(
            source=_one_graph(_FIRST_GRAPH_ROOM),
            targets=_NO_TARGETS,
            query_counts=np.zeros(0, np.uint8),
            subgraphs=new_subgraphs(),
            scan=new_scan_query(),
            allowed=np.zeros(0, np.uint8),
            time_slice=clock_until(None),
            maps=np.empty(_FIRST_MAP_ENTRIES, np.int32),
            decided=self.stats[0],
            n_rows=n_rows,
            n_scanned=n_scanned,
            n_maps=n_maps,
            **self._new_rows(1),
        )

    @staticmethod
    def borrow() -> Workspace:
        try:
            return _idle.pop()
        except IndexError:
            return Workspace()

    def give_back(self) -> None:
        """A workspace that is not given back, as after an error, is simply freed."""
        if sum(self.capacity) <= _MAX_IDLE_ELEMENTS and len(_idle) < _MAX_IDLE:
            # An idle workspace must not keep a collection or its tables alive.
            self.problem.tables, self.candidates.targets = _NO_TABLES, _NO_TARGETS
            self.solver.is_shared = self.solver.is_standby = self.solver.has_skipped = self.candidates.k = 0
            self.clear()
            _idle.append(self)

    def clear(self) -> None:
        """Of its candidates, its queue and its `stats`."""
        self.worker.queue.size = 0
        self._counters.fill(0)

    @property
    def bounds(self) -> Bounds:
        return bounds_of(self.problem)

    def load_query(self, query: FoldedGraph, deletion: tuple[Int64s, Int64s], tables: Tables) -> None:
        """`deletion` has the costs of each node type and of each arc type."""
        (types, node_type, edges, edge_type), own = query, self.candidates.source
        n_nodes, n_edges, self.problem.tables = len(node_type), len(edge_type), tables
        if n_nodes > self.capacity.source_nodes or n_edges > self.capacity.source_edges:
            self.reserve(Capacity(n_nodes, n_edges, 0, 0))
        if max(n_nodes, n_edges) > len(own.node_type):
            own = self.candidates.source = _one_graph(max(n_nodes, n_edges))
        if own.arc_cost is not deletion[1]:
            (own.node_cost, own.arc_cost), own.reverse_type = deletion, types.reverse
        load_query(own, node_type, edges, edge_type)

    def assist(self, owner: Workspace) -> None:
        """Get ready to go through a part of the queue of the owner's query."""
        self.reserve(owner.capacity)
        self.reserve_rows(owner.columns.shape[1])
        self.problem.tables = owner.problem.tables

    def load_pair(self, pair: Pair, deadline: Deadline) -> None:
        """The problem gets the trivial bounds."""
        needed = Capacity.of(pair)
        self.reserve(needed)
        self.problem.tables = tables = tables_of(
            pair.node_type_profit, pair.arc_type_profit, pair.scale.granule
        )
        self.clock.follow(deadline)
        if (room := max(*needed, tables.most_types)) > len(self.source.node_type):
            self.source, self.target = _one_graph(room), _one_graph(room)
        _load_side(self.problem, self.source, False, *_arrays(pair.source))
        _load_side(self.problem, self.target, True, *_arrays(pair.target))

    def adopt(self, bounds: Bounds) -> None:
        """Narrow the loaded pair's bounds by some that were found elsewhere."""
        _adopt(self.problem, bounds.node_map, bounds.lower)

    def reserve(self, needed: Capacity) -> None:
        """Growing empties the solver, but keeps the query, the queue and the candidates."""
        if any(map(int.__gt__, needed, self.capacity)):
            kept = self.capacity if sum(self.capacity) <= _MAX_IDLE_ELEMENTS else _USUAL
            self.capacity, before, worker = Capacity(*map(max, needed, kept)), self.solver, self.worker
            self.solver = worker.solver = new_solver(self.capacity, self.problem.tables, self.clock)
            self.problem, self.solver.may_branch = self.solver.problem, before.may_branch
            worker.spanning_tree = new_spanning_tree(self.capacity)
            worker.max_nodes, worker.max_edges = self.capacity.target_nodes, self.capacity.target_edges

    def reserve_rows(self, count: int) -> None:
        """Growing empties the queue and the candidates. Pages that are never written take no memory."""
        if count > self.columns.shape[1]:
            worker = self.worker
            for name, array in self._new_rows(count).items():
                setattr(self.candidates, name, array)
            # There are at most as many blocks as graphs.
            worker.queue.key, worker.queue.item = np.empty((2, 2 * count), np.int64)
            worker.blocks.passed = new_passed(count)
            worker.nearest, worker.nearest_upper = np.empty((2, count + 1), np.int64)

    def _new_rows(self, count: int) -> dict[str, Any]:
        # One array, so that whole rows can be read in one call.
        self.columns = np.empty((4, count), np.int64)
        return {
            **dict(zip(("slot", "lower", "upper", "map_number"), self.columns, strict=True)),
            **dict(zip(("next_step", "stage"), np.empty((2, count), np.uint8), strict=True)),
            "listed": np.empty(count, np.int64),
        }


def free_idle_workspaces() -> None:
    _idle.clear()


def compile_kernels() -> None:
    """Load or compile the search's kernels now: not on a query's time, and where Ctrl-C can stop it."""
    for entry in (work, start, summarize):
        prepare(entry, Worker, CandidateBounds)
    prepare(threshold_of, Worker, CandidateBounds, int)
    nothing, no_costs, workspace = np.zeros(0, np.int32), np.zeros(0, np.int64), Workspace()
    empty, no_profits = (
        Side(nothing, no_costs, nothing.reshape(0, 2), nothing, no_costs),
        no_costs.reshape(0, 0),
    )
    workspace.load_pair(Pair(empty, empty, no_profits, no_profits, Scale(1.0, 1, 0, 0)), Deadline())
    workspace.adopt(Bounds(0, 0, nothing))
    load_query(workspace.source, nothing, nothing.reshape(0, 2), nothing)
    workspace.give_back()


def _one_graph(room: int) -> Graphs:
    """For up to `room` nodes, edges and types."""
    return Graphs(
        **zeros(np.int64, 2, "node_start edge_start"),
        **zeros(np.int32, room, "node_type edge_source edge_target edge_type reverse_type"),
        **zeros(np.int64, room, "node_cost arc_cost"),
    )


def _arrays(side: Side) -> tuple[Int32s, Int64s, Int32s, Int32s, Int64s]:
    return side.node_type, side.node_cost, side.edges, side.arc_type, side.edge_cost


@kernel
def _load_side(
    problem: Problem,
    graphs: Graphs,
    is_target: bool,
    node_type: Int32s,
    node_cost: Int64s,
    edges: Int32s,
    arc_type: Int32s,
    edge_cost: Int64s,
) -> None:
    graphs.node_start[1], graphs.edge_start[1] = len(node_type), len(edge_cost)
    for node in range(len(node_type)):
        graphs.node_type[node], graphs.node_cost[node_type[node]] = node_type[node], node_cost[node]
    for edge in range(len(edge_cost)):
        forth, back = arc_type[2 * edge], arc_type[2 * edge + 1]
        graphs.edge_source[edge], graphs.edge_target[edge] = edges[edge, 0], edges[edge, 1]
        graphs.edge_type[edge], graphs.reverse_type[forth] = forth, back
        graphs.arc_cost[forth] = graphs.arc_cost[back] = edge_cost[edge]
    load_graph(problem.target if is_target else problem.source, graphs, 0)
    reset_bounds(problem)


@kernel
def _adopt(problem: Problem, node_map: Int32s, lower: int) -> None:
    for i in range(len(node_map)):
        problem.taken[i] = node_map[i]
    update_incumbent(problem, problem.taken)
    problem.lower = min(max(problem.lower, lower), problem.upper)
