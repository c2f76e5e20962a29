"""A pair of graphs of up to 16 nodes in SIMD vectors, for `small_search`.

The smaller graph's nodes are the *rows*, and the other's the *columns*, which are lanes. Sets of nodes are
bits. Profits are rounded up to 16-bit *steps* of 2 ** `shift` ticks, which keeps every bound valid.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int16s, Int32s, Int64s
from gedsearch.kernels.problem import Adjacency, Problem, arc_profit, find_arc, node_profit
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import WIDE_LANES, load_wide, store
from gedsearch.kernels.runtime.structs import Struct, at, zeros

WIDTH = WIDE_LANES
SQUARE = WIDTH * WIDTH
# In steps. No cell earns more than the first with its edges, and the second forbids one. So no sum of the
# search leaves 16 bits.
MAX_WORTH, FORBIDDEN = 2**10, -(2**13)


class SmallGraph(Struct):
    """A node's `share` is half the `best_profit` of each of its arcs; placing node i lowers all by `loss[i]`,
    and forbids its own lane. Nodes are `twins` if exchanging them is an automorphism."""

    n_nodes: int
    n_later_twins: int
    neighbours: Int64s
    twins: Int64s
    best_profit: Int64s
    share: Int16s
    loss: Int16s


class SmallLayout(Struct):
    """`cell[i, k]` is the node profit. `links[kind[p], k, l]` is the profit of row arc p on the arc k->l.

    Rows that `never_lose` have no negative node profit.
    """

    is_swapped: int
    shift: int
    never_lose: int
    rows: SmallGraph
    columns: SmallGraph
    cell: Int16s
    kind: Int32s
    links: Int16s
    cell_ticks: Int64s
    link_ticks: Int64s


def new_small_layout() -> SmallLayout:
    return SmallLayout(
        rows=_new_graph(),
        columns=_new_graph(),
        **zeros(np.int16, SQUARE, "cell"),
        **zeros(np.int32, SQUARE, "kind"),
        **zeros(np.int16, SQUARE * SQUARE, "links"),
        **zeros(np.int64, SQUARE, "cell_ticks"),
        **zeros(np.int64, SQUARE * SQUARE, "link_ticks"),
    )


def _new_graph() -> SmallGraph:
    return SmallGraph(
        **zeros(np.int64, WIDTH, "neighbours twins"),
        **zeros(np.int64, SQUARE, "best_profit"),
        **zeros(np.int16, SQUARE, "share loss"),
    )


@inline
def is_small(problem: Problem) -> bool:
    return max(problem.source.n_nodes, problem.target.n_nodes) <= WIDTH


@inline
def in_steps(layout: SmallLayout, ticks: int) -> int:
    return -(-ticks >> layout.shift)


@step
def lay_out_small_pair(problem: Problem, layout: SmallLayout) -> Adjacency:
    """Returns the graph whose nodes are the rows."""
    layout.is_swapped = problem.source.n_nodes > problem.target.n_nodes
    rows, columns = problem.source, problem.target
    if layout.is_swapped:
        rows, columns = columns, rows
    n_kinds = _price_links(problem, layout, rows, columns)
    dearest, layout.shift = _price_cells(problem, layout, rows, columns), 0
    # Rounding adds a step for the node and for each edge.
    while dearest >> layout.shift > MAX_WORTH - WIDTH:
        layout.shift += 1
    _lay_out_graph(layout, layout.rows, rows)
    _lay_out_graph(layout, layout.columns, columns)
    for i in range(rows.n_nodes):
        _clear(layout.cell, i * WIDTH)
        for cell in range(i * WIDTH, i * WIDTH + columns.n_nodes):
            layout.cell[cell] = max(in_steps(layout, layout.cell_ticks[cell]), -2 * MAX_WORTH)
    for kind in range(n_kinds):
        links, ticks = at(layout.links, kind * SQUARE), at(layout.link_ticks, kind * columns.n_arcs)
        for k in range(columns.n_nodes):
            _clear(links, k * WIDTH)
            for q in range(columns.start[k], columns.start[k + 1]):
                links[k * WIDTH + columns.head[q]] = in_steps(layout, ticks[q])
    return rows


@inline
def _clear(vectors: Int16s, offset: int) -> None:
    store(vectors, offset, load_wide(vectors, offset) * 0)


@inline
def _price_links(problem: Problem, layout: SmallLayout, rows: Adjacency, columns: Adjacency) -> int:
    """Returns the number of kinds, which are the rows' arc types in the order met."""
    of_rows, of_columns, n_kinds = layout.rows.best_profit, layout.columns.best_profit, 0
    for q in range(columns.n_arcs):
        of_columns[q] = 0
    for p in range(rows.n_arcs):
        first = 0
        while rows.arc_type[first] != rows.arc_type[p]:
            first += 1
        if first < p:
            layout.kind[p], of_rows[p] = layout.kind[first], of_rows[first]
            continue
        layout.kind[p], of_rows[p] = n_kinds, 0
        for q in range(columns.n_arcs):
            profit = arc_profit(problem, q, p) if layout.is_swapped else arc_profit(problem, p, q)
            layout.link_ticks[n_kinds * columns.n_arcs + q] = profit
            of_rows[p], of_columns[q] = max(of_rows[p], profit), max(of_columns[q], profit)
        n_kinds += 1
    return n_kinds


@inline
def _price_cells(problem: Problem, layout: SmallLayout, rows: Adjacency, columns: Adjacency) -> int:
    """Returns the most that one can earn with its edges."""
    dearest = layout.never_lose = 0
    for i in range(rows.n_nodes):
        least = most = 0
        for k in range(columns.n_nodes):
            profit = node_profit(problem, k, i) if layout.is_swapped else node_profit(problem, i, k)
            layout.cell_ticks[i * WIDTH + k], least, most = profit, min(least, profit), max(most, profit)
        for p in range(rows.start[i], rows.start[i + 1]):
            most += layout.rows.best_profit[p]
        layout.never_lose |= (least == 0) << i
        dearest = max(dearest, most)
    return dearest


@step
def _lay_out_graph(layout: SmallLayout, own: SmallGraph, graph: Adjacency) -> None:
    own.n_nodes, own.n_later_twins = graph.n_nodes, 0
    for i in range(graph.n_nodes, WIDTH):
        own.share[i] = FORBIDDEN
    for i in range(graph.n_nodes):
        _clear(own.loss, i * WIDTH)
        own.neighbours[i], own.twins[i], own.share[i] = 0, 1 << i, 0
        for p in range(graph.start[i], graph.start[i + 1]):
            own.neighbours[i] |= 1 << int(graph.head[p])
            # The arc back has the same best profit.
            own.loss[i * WIDTH + graph.head[p]] = half = in_steps(layout, own.best_profit[p] + 1 >> 1)
            own.share[i] += half
        own.loss[i * WIDTH + i] = own.share[i] - FORBIDDEN
        for j in range(i):
            differing = (own.neighbours[i] ^ own.neighbours[j]) & ~(1 << i | 1 << j)
            if not differing and _have_equal_types(graph, i, j):
                own.twins[i] |= 1 << j
                own.twins[j] |= 1 << i
        own.n_later_twins += own.twins[i] != 1 << i


@inline
def _have_equal_types(graph: Adjacency, i: int, j: int) -> bool:
    """Of two nodes with the same other neighbours."""
    for p in range(graph.start[i], graph.start[i + 1]):
        image = find_arc(graph, j, i if graph.head[p] == j else graph.head[p])
        if graph.arc_type[p] != graph.arc_type[image]:
            return False
    return bool(graph.node_type[i] == graph.node_type[j])
