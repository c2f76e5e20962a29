"""A pair as the kernels see it: two adjacency lists, the profit tables, and the best node map so far.

The mathematics is that of `gedsearch.core.pair`. Nodes i, j and arcs p = i->j are the source's; nodes k, l
and arcs q = k->l are the target's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.pair import Bounds, Pair
from gedsearch.kernels.filters.assignment import Matcher, new_matcher
from gedsearch.kernels.runtime.clock import Clock
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES
from gedsearch.kernels.runtime.structs import Struct, zeros

# A memory budget, of 288 MB for a matrix of node pairs. Beyond it only the bounds that need none apply.
MAX_CELLS = 36_000_000


class Capacity(NamedTuple):
    """The largest graphs that a workspace is for."""

    source_nodes: int
    source_edges: int
    target_nodes: int
    target_edges: int

    @classmethod
    def of(cls, pair: Pair) -> Capacity:
        return cls(pair.source.n_nodes, pair.source.n_edges, pair.target.n_nodes, pair.target.n_edges)

    @property
    def nodes(self) -> int:
        return max(self.source_nodes, self.target_nodes)

    @property
    def cells(self) -> int:
        return min((self.source_nodes + LANES) * (self.target_nodes + LANES), MAX_CELLS)


class Graphs(Struct):
    """A folded pack, with the cost of deleting (sources) or inserting (targets) each type."""

    node_start: Int64s
    node_type: Int32s
    edge_start: Int64s
    edge_source: Int32s
    edge_target: Int32s
    edge_type: Int32s
    reverse_type: Int32s
    node_cost: Int64s
    arc_cost: Int64s


class Tables(Struct):
    """Profits by type; a stride is the number of target types. No side has over `most_types` of a kind."""

    node_profit: Int64s
    node_stride: int
    arc_profit: Int64s
    arc_stride: int
    most_types: int
    granule: int


class Adjacency(Struct):
    """Node i has the arcs `start[i]:start[i + 1]`. `cost` is that of deleting or inserting it all."""

    n_nodes: int
    n_arcs: int
    cost: int
    node_type: Int32s
    start: Int32s
    head: Int32s
    reverse: Int32s
    arc_type: Int32s


class Problem(Struct):
    """`total` is K. `best_map` is the incumbent, and `upper` its price.

    `matrix` is scratch for a value of each node pair, if `matrix_fits`; `taken` for a flag of each target.
    """

    source: Adjacency
    target: Adjacency
    tables: Tables
    clock: Clock
    total: int
    lower: int
    upper: int
    best_map: Int32s
    matcher: Matcher
    matrix: Int64s
    taken: Int32s


def new_problem(capacity: Capacity, tables: Tables, clock: Clock) -> Problem:
    return Problem(
        source=_new_adjacency(capacity.source_nodes, capacity.source_edges),
        target=_new_adjacency(capacity.target_nodes, capacity.target_edges),
        tables=tables,
        clock=clock,
        matcher=new_matcher(capacity.nodes, clock),
        **zeros(np.int64, capacity.cells, "matrix"),
        **zeros(np.int32, capacity.nodes + LANES, "best_map taken"),
    )


def _new_adjacency(nodes: int, edges: int) -> Adjacency:
    return Adjacency(
        **zeros(np.int32, nodes + 2, "node_type start"), **zeros(np.int32, 2 * edges, "head reverse arc_type")
    )


def tables_of(node_profit: Int64s, arc_profit: Int64s, granule: int) -> Tables:
    return Tables(
        node_profit=np.ascontiguousarray(node_profit),
        node_stride=node_profit.shape[1],
        arc_profit=np.ascontiguousarray(arc_profit),
        arc_stride=arc_profit.shape[1],
        most_types=max(*node_profit.shape, *arc_profit.shape),
        granule=granule,
    )


def bounds_of(problem: Problem) -> Bounds:
    return Bounds(problem.lower, problem.upper, problem.best_map[: problem.source.n_nodes].copy())


@step
def load_graph(adjacency: Adjacency, graphs: Graphs, graph: int) -> None:
    first_node, n_nodes = graphs.node_start[graph], graphs.node_start[graph + 1] - graphs.node_start[graph]
    first_edge, last_edge = graphs.edge_start[graph], graphs.edge_start[graph + 1]
    start, cost = adjacency.start, 0
    for node in range(n_nodes):
        adjacency.node_type[node] = graphs.node_type[first_node + node]
        cost += graphs.node_cost[adjacency.node_type[node]]
        start[node] = 0
    start[n_nodes] = 0
    for edge in range(first_edge, last_edge):
        start[graphs.edge_source[edge]] += 1
        start[graphs.edge_target[edge]] += 1
    for node in range(n_nodes):
        start[node + 1] += start[node]
    for edge in range(last_edge - 1, first_edge - 1, -1):
        tail, head, arc_type = graphs.edge_source[edge], graphs.edge_target[edge], graphs.edge_type[edge]
        start[tail] -= 1
        start[head] -= 1
        forth, back = start[tail], start[head]
        adjacency.head[forth], adjacency.head[back] = head, tail
        adjacency.reverse[forth], adjacency.reverse[back] = back, forth
        adjacency.arc_type[forth], adjacency.arc_type[back] = arc_type, graphs.reverse_type[arc_type]
        cost += graphs.arc_cost[arc_type]
    adjacency.n_nodes, adjacency.n_arcs, adjacency.cost = n_nodes, 2 * (last_edge - first_edge), cost


@inline
def reset_bounds(problem: Problem) -> None:
    problem.total = problem.source.cost + problem.target.cost
    problem.lower, problem.upper = 0, problem.total
    for i in range(problem.source.n_nodes):
        problem.best_map[i] = -1


@inline
def matrix_fits(problem: Problem) -> bool:
    return (problem.source.n_nodes + LANES) * (problem.target.n_nodes + LANES) <= MAX_CELLS


@inline
def degree(graph: Adjacency, node: int) -> int:
    return int(graph.start[node + 1] - graph.start[node])


@inline
def node_profit(problem: Problem, i: int, k: int) -> int:
    tables = problem.tables
    return int(
        tables.node_profit[problem.source.node_type[i] * tables.node_stride + problem.target.node_type[k]]
    )


@inline
def arc_profit(problem: Problem, p: int, q: int) -> int:
    tables = problem.tables
    return int(tables.arc_profit[problem.source.arc_type[p] * tables.arc_stride + problem.target.arc_type[q]])


@inline
def find_arc(graph: Adjacency, tail: int, head: int) -> int:
    for arc in range(graph.start[tail], graph.start[tail + 1]):
        if graph.head[arc] == head:
            return arc
    return -1


@inline
def induced_profit(problem: Problem, p: int, k: int, l: int) -> int:
    """The profit of arc p if its ends are mapped to k and l, either of which may be -1."""
    q = find_arc(problem.target, k, l) if k >= 0 and l >= 0 else -1
    return arc_profit(problem, p, q) if q >= 0 else 0


@step
def price(problem: Problem, node_map: Int32s) -> int:
    source, profit = problem.source, 0
    for i in range(source.n_nodes):
        if node_map[i] >= 0:
            profit += node_profit(problem, i, node_map[i])
            for p in range(source.start[i], source.start[i + 1]):
                if source.head[p] > i:
                    profit += induced_profit(problem, p, node_map[i], node_map[source.head[p]])
    return problem.total - profit


@step
def update_incumbent(problem: Problem, node_map: Int32s) -> int:
    """Keep a node map if it is the best so far, and return its price."""
    cost = price(problem, node_map)
    if cost < problem.upper:
        problem.upper = cost
        for i in range(problem.source.n_nodes):
            problem.best_map[i] = node_map[i]
    return cost


@step
def complete_map(problem: Problem, node_map: Int32s) -> None:
    """Match each deleted node to the first inserted node with which it has a positive profit."""
    taken, n_targets = problem.taken, problem.target.n_nodes
    for k in range(n_targets):
        taken[k] = 0
    for i in range(problem.source.n_nodes):
        if node_map[i] >= 0:
            taken[node_map[i]] = 1
    for i in range(problem.source.n_nodes):
        k = 0
        while node_map[i] < 0 and k < n_targets:
            if not taken[k] and node_profit(problem, i, k) > 0:
                node_map[i], taken[k] = k, 1
            k += 1


@inline
def raise_lower(problem: Problem, bound: int) -> None:
    """Take a proven lower bound, rounded up to a multiple of the granule as all prices are."""
    granule = problem.tables.granule
    problem.lower = max(problem.lower, min(problem.upper, (bound + granule - 1) // granule * granule))
