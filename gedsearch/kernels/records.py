"""A shard's graphs as the kernels read them: a *record* of small numbers for each.

A record has the counts of nodes, of edges and of edges outside a spanning forest; then each node's type; then
each edge's source, target and type. The edges outside the forest come first. The others lead from a parent to
its child, and each comes after all the edges below it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gedsearch.core.arrays import Int32s, Int64s, UInt8s
from gedsearch.kernels.problem import Adjacency, Graphs
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.structs import Struct, at, zeros

N_NODES, N_EDGES, N_CHORDS, HEADER = range(4)


class Records(Struct):
    """Graph g's record begins at `start[g]`: in `narrow` if all numbers fit a byte, else in `wide`.

    A shard numbers its types by itself. `node_type` and `arc_type` turn those into the collection's, by which
    the other tables go.
    """

    is_narrow: int
    narrow: UInt8s
    wide: Int32s
    start: Int32s
    node_type: Int32s
    arc_type: Int32s
    reverse_type: Int32s
    node_cost: Int64s
    arc_cost: Int64s


class _Forest(Struct):
    """Scratch for one graph. Edge e has the arcs 2e and 2e + 1, and a node's arcs are a linked list."""

    first_arc: Int32s
    next_arc: Int32s
    order: Int32s
    arc_from_parent: Int32s


def records_of(graphs: Graphs, order: Int64s) -> tuple[NDArray[Any], Int32s]:
    """The records in the given order, and each graph's start."""
    n_nodes, n_edges = np.diff(graphs.node_start), np.diff(graphs.edge_start)
    lengths, start = (HEADER + n_nodes + 3 * n_edges)[order], np.empty(len(order), np.int32)
    start[order] = np.cumsum(lengths) - lengths
    numbers = np.empty(lengths.sum(), np.int32)
    forest = _Forest(
        **zeros(np.int32, n_nodes.max(initial=0), "first_arc order arc_from_parent"),
        **zeros(np.int32, 2 * n_edges.max(initial=0), "next_arc"),
    )
    _write_all(graphs, forest, start, numbers)
    return numbers.astype(np.uint8) if numbers.max(initial=0) < 256 else numbers, start


@kernel
def _write_all(graphs: Graphs, forest: _Forest, start: Int32s, numbers: Int32s) -> None:
    for graph in range(len(start)):
        first_node, first_edge, record = graphs.node_start[graph], graphs.edge_start[graph], start[graph]
        n_nodes, n_edges = (
            graphs.node_start[graph + 1] - first_node,
            graphs.edge_start[graph + 1] - first_edge,
        )
        sources, targets = at(graphs.edge_source, first_edge), at(graphs.edge_target, first_edge)
        n_roots = _span(forest, n_nodes, n_edges, sources, targets)
        numbers[record + N_NODES], numbers[record + N_EDGES] = n_nodes, n_edges
        numbers[record + N_CHORDS] = n_edges - n_nodes + n_roots
        for node in range(n_nodes):
            numbers[record + HEADER + node] = graphs.node_type[first_node + node]
        place = record + HEADER + n_nodes
        for turn in range(n_edges + n_nodes):
            if turn >= n_edges:
                arc = forest.arc_from_parent[forest.order[n_nodes + n_edges - 1 - turn]]
            else:
                from_parents = forest.arc_from_parent[sources[turn]], forest.arc_from_parent[targets[turn]]
                arc = -1 if from_parents[0] >> 1 == turn or from_parents[1] >> 1 == turn else 2 * turn
            if arc >= 0:
                arc_type = graphs.edge_type[first_edge + (arc >> 1)]
                numbers[place + (arc & 1)], numbers[place + 1 - (arc & 1)] = (
                    sources[arc >> 1],
                    targets[arc >> 1],
                )
                numbers[place + 2] = graphs.reverse_type[arc_type] if arc & 1 else arc_type
                place += 3


@step
def _span(forest: _Forest, n_nodes: int, n_edges: int, sources: Int32s, targets: Int32s) -> int:
    """Breadth first, from a leaf if there is one. Returns the number of roots, whose parent's arc is -1."""
    for node in range(n_nodes):
        forest.first_arc[node], forest.arc_from_parent[node] = -1, -2
    for arc in range(2 * n_edges):
        tail = targets[arc >> 1] if arc & 1 else sources[arc >> 1]
        forest.next_arc[arc], forest.first_arc[tail] = forest.first_arc[tail], arc
    n_roots = count = done = 0
    for turn in range(2 * n_nodes):
        root = turn - n_nodes * (turn >= n_nodes)
        is_leaf = forest.first_arc[root] < 0 or forest.next_arc[forest.first_arc[root]] < 0
        if forest.arc_from_parent[root] == -2 and (is_leaf or turn >= n_nodes):
            forest.order[count], forest.arc_from_parent[root] = root, -1
            count, n_roots = count + 1, n_roots + 1
        while done < count:
            arc = forest.first_arc[forest.order[done]]
            while arc >= 0:
                head = sources[arc >> 1] if arc & 1 else targets[arc >> 1]
                if forest.arc_from_parent[head] == -2:
                    forest.order[count], forest.arc_from_parent[head], count = head, arc, count + 1
                arc = forest.next_arc[arc]
            done += 1
    return n_roots


@inline
def number(records: Records, place: int) -> int:
    return int(records.narrow[place]) if records.is_narrow else int(records.wide[place])


@step
def insertion_cost(records: Records, record: int) -> int:
    cost, first_edge = 0, record + HEADER + number(records, record + N_NODES)
    for place in range(record + HEADER, first_edge):
        cost += records.node_cost[records.node_type[number(records, place)]]
    for edge in range(number(records, record + N_EDGES)):
        cost += records.arc_cost[records.arc_type[number(records, first_edge + 3 * edge + 2)]]
    return cost


@step
def load_record(adjacency: Adjacency, records: Records, record: int) -> None:
    n_nodes, n_edges = number(records, record + N_NODES), number(records, record + N_EDGES)
    start, first_edge = adjacency.start, record + HEADER + n_nodes
    for node in range(n_nodes):
        adjacency.node_type[node], start[node] = records.node_type[number(records, record + HEADER + node)], 0
    start[n_nodes] = 0
    for edge in range(n_edges):
        start[number(records, first_edge + 3 * edge)] += 1
        start[number(records, first_edge + 3 * edge + 1)] += 1
    for node in range(n_nodes):
        start[node + 1] += start[node]
    for edge in range(n_edges - 1, -1, -1):
        place = first_edge + 3 * edge
        tail, head = number(records, place), number(records, place + 1)
        arc_type = records.arc_type[number(records, place + 2)]
        start[tail] -= 1
        start[head] -= 1
        forth, back = start[tail], start[head]
        adjacency.head[forth], adjacency.head[back] = head, tail
        adjacency.reverse[forth], adjacency.reverse[back] = back, forth
        adjacency.arc_type[forth], adjacency.arc_type[back] = arc_type, records.reverse_type[arc_type]
    adjacency.n_nodes, adjacency.n_arcs = n_nodes, 2 * n_edges
    adjacency.cost = insertion_cost(records, record)
