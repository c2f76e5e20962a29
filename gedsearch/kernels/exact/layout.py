"""A pair laid out for SIMD: a row for each source node, a lane for each target node.

A *cell* is a node pair (i, k), and a *link* an arc pair (p, q), which joins the cells at its two ends. Lanes
are sorted by falling degree and cut into *blocks* of eight. A block has as many vectors of *slots* as its
highest degree; the t-th holds the t-th arc of each of its nodes. A *tile* is one row of one block.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Int32s, Int64s
from gedsearch.core.pair import Pair
from gedsearch.kernels.filters.assignment import padded
from gedsearch.kernels.problem import Capacity, Problem, arc_profit, degree
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# A memory budget: the entries of an array over (arcs or nodes) x (slots or lanes). It allows two
# molecules of about 800 nodes.
MAX_LINKS = 6_000_000
# The float profit of what must not be chosen. Finite, so that differences of it are numbers.
MINUS_INFINITY = -1e9
# An arc's type is looked for in this many rows of link profits, which covers the bond types of molecules.
_SHARED_ROWS = 12


class Layout(Struct):
    """Block b has the slots `block_start[b]:block_start[b + 1]`; -1 marks a lane or slot that is padding.

    Arc p's link profits start at `link_row[p]`; arcs of one type share a row. They are held in ticks and, as
    floats, in a `unit` of half the largest. `slot_back` is the slot of the reverse arc. `room` is
    `max_links`.
    """

    room: int
    width: int
    n_slots: int
    lane_node: Int32s
    node_lane: Int32s
    lane_degree: Float32s
    block_start: Int32s
    arc_slot: Int32s
    slot_arc: Int32s
    slot_back: Int32s
    slot_used: Float32s
    link_row: Int32s
    n_links: int
    link_ticks: Int64s
    link: Float32s
    unit: float
    row_arc: Int32s
    count: Int32s


def max_slots(capacity: Capacity) -> int:
    return 2 * capacity.target_edges + LANES * min(capacity.target_nodes, capacity.target_edges) + LANES


def max_links(capacity: Capacity) -> int:
    """Room for any array over (arcs or nodes) x (slots or lanes)."""
    rows = 2 * capacity.source_edges + capacity.source_nodes + 1
    return min(rows * (max_slots(capacity) + capacity.target_nodes + LANES), MAX_LINKS)


def count_links(pair: Pair) -> int:
    """The room that `lay_out` needs."""
    degrees = np.sort(np.bincount(pair.target.arc_tail, minlength=pair.target.n_nodes))
    rows = 2 * pair.source.n_edges + pair.source.n_nodes + 1
    return rows * LANES * int((degrees[::-LANES] + 1).sum())


def new_layout(capacity: Capacity) -> Layout:
    lanes, slots = capacity.target_nodes + 2 * LANES, max_slots(capacity)
    return Layout(
        room=max_links(capacity),
        **zeros(np.int32, lanes, "lane_node node_lane block_start count"),
        **zeros(np.int32, slots, "arc_slot slot_arc slot_back"),
        **zeros(np.int32, 2 * capacity.source_edges, "link_row row_arc"),
        **zeros(np.float32, lanes, "lane_degree"),
        **zeros(np.float32, slots, "slot_used"),
        **zeros(np.int64, max_links(capacity), "link_ticks"),
        **zeros(np.float32, max_links(capacity), "link"),
    )


@step
def lay_out(problem: Problem, layout: Layout) -> bool:
    """False if the pair exceeds the layout's room."""
    _sort_lanes(problem, layout)
    _fill_slots(problem, layout)
    source = problem.source
    if (source.n_arcs + source.n_nodes + 1) * (layout.n_slots + layout.width) > layout.room:
        return False
    _price_links(problem, layout)
    return True


@inline
def _sort_lanes(problem: Problem, layout: Layout) -> None:
    target, count = problem.target, layout.count
    layout.width = padded(target.n_nodes)
    for position in range(target.n_nodes + 1):
        count[position] = 0
    for k in range(target.n_nodes):
        count[target.n_nodes - degree(target, k)] += 1
    for position in range(target.n_nodes):
        count[position + 1] += count[position]
    for k in range(target.n_nodes):
        rank = target.n_nodes - degree(target, k) - 1
        lane = count[rank]
        count[rank] += 1
        layout.lane_node[lane], layout.node_lane[k], layout.lane_degree[lane] = k, lane, degree(target, k)
    for lane in range(target.n_nodes, layout.width):
        layout.lane_node[lane], layout.lane_degree[lane] = -1, 0


@inline
def _fill_slots(problem: Problem, layout: Layout) -> None:
    target, slot = problem.target, 0
    for block in range(layout.width // LANES):
        layout.block_start[block] = slot
        nodes = at(layout.lane_node, block * LANES)
        for position in range(degree(target, nodes[0])):
            for lane in range(LANES):
                used = nodes[lane] >= 0 and position < degree(target, nodes[lane])
                layout.slot_arc[slot], layout.slot_used[slot], layout.slot_back[slot] = -1, used, slot
                if used:
                    layout.slot_arc[slot] = q = target.start[nodes[lane]] + position
                    layout.arc_slot[q] = slot
                slot += 1
    layout.block_start[layout.width // LANES] = layout.n_slots = slot
    for q in range(target.n_arcs):
        layout.slot_back[layout.arc_slot[q]] = layout.arc_slot[target.reverse[q]]


@inline
def _price_links(problem: Problem, layout: Layout) -> None:
    source, n_slots = problem.source, layout.n_slots
    rows, largest = 0, 1
    for p in range(source.n_arcs):
        row = 0
        while row < min(rows, _SHARED_ROWS) and source.arc_type[layout.row_arc[row]] != source.arc_type[p]:
            row += 1
        if row == min(rows, _SHARED_ROWS):
            row, rows = rows, rows + 1
            layout.row_arc[row] = p
            for slot in range(n_slots):
                profit = arc_profit(problem, p, layout.slot_arc[slot]) if layout.slot_arc[slot] >= 0 else 0
                layout.link_ticks[row * n_slots + slot] = profit
                largest = max(largest, profit)
        layout.link_row[p] = row * n_slots
    layout.n_links, layout.unit = rows * n_slots, largest / 2
    factor = 2 / largest
    for link in range(layout.n_links):
        layout.link[link] = layout.link_ticks[link] * factor if layout.link_ticks[link] else MINUS_INFINITY
