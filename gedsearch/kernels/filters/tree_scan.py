"""The tree scan: one iteration of the spanning-tree bound, straight from a record, for a small query.

The relaxation is that of `spanning_tree`. A query of up to 32 nodes is one vector of bytes, a node to a lane.
Its edges are coloured with 3 or 4 *slots*, so that an edge has the same slot at both of its ends; passing a
message along all the arcs of a slot is then one permutation of a vector.

Profits are rounded up to *steps*, so coarse that those of a node and four edges fit a byte together. No gain
is negative, so a target node's missing arcs may be matched like any others, as arcs that gain nothing.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int8s, Int32s
from gedsearch.kernels.filters.signature import SignatureFilter
from gedsearch.kernels.problem import Graphs, Tables
from gedsearch.kernels.records import HEADER, N_CHORDS, N_EDGES, N_NODES, Records
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import (
    BYTE_LANES,
    Vector,
    load,
    lowest_bit,
    maximum,
    minimum,
    permute,
    reduce_max,
    reduce_sum,
    store,
)
from gedsearch.kernels.runtime.structs import Struct, at, zeros

_SLOTS = 4
_ARCS = _SLOTS * BYTE_LANES
_MAX_PROFIT = 127 // (1 + _SLOTS)
# With more types, filling the tables would add over a twentieth to the easiest queries.
_MAX_NODE_TYPES, _MAX_ARC_TYPES = 128, 32
# Greedy colourings tried with each number of slots. The scan takes a third less time with three.
_ATTEMPTS = 16
# A node's price has parts for its degree, for a target with more of its type, and for one with more nodes.
# These shares of an edge's profit were tuned on molecules; none affects what is proven.
_PRICE_A_DEGREE, _FREE_DEGREES, _DISCOUNT_ON_TYPE = 0.375, 1.2, 0.25

# A vector for each slot.
Quad = tuple[Vector, Vector, Vector, Vector]


class ScanQuery(Struct):
    """A row of lanes for each target node type, and a row of slots for each target arc type."""

    is_usable: int
    cost: int
    # A granule is `steps_a_granule / granules_a_step` steps, and one of the two is 1.
    granule: int
    steps_a_granule: int
    granules_a_step: int
    n_nodes: int
    n_slots: int
    slot: Int32s
    used_slots: Int32s
    partner: Int32s
    neighbour: Int8s
    node_profits: Int8s
    arc_profits: Int8s
    half_profits: Int8s
    # Whether the type is the lane's best partner, and 1 less the number of lanes with the same best partner.
    is_partner: Int8s
    first_surplus: Int8s
    # The price for a target of fewer, as many and more nodes; and what each of two steps of surplus adds.
    prices: Int8s
    surplus_price: Int8s


class ScanGains(Struct):
    """One thread's scratch. A target node's arcs are a linked list, which ends in the arc 0 of no gains."""

    last_arc: Int32s
    previous_arc: Int32s
    gains: Int8s


def new_scan_query() -> ScanQuery:
    return ScanQuery(
        **zeros(np.int32, _ARCS, "slot used_slots partner"),
        **zeros(np.int8, _ARCS, "neighbour first_surplus prices surplus_price"),
        **zeros(np.int8, _MAX_NODE_TYPES * BYTE_LANES, "node_profits is_partner"),
        **zeros(np.int8, _MAX_ARC_TYPES * _ARCS, "arc_profits half_profits"),
    )


def new_scan_gains() -> ScanGains:
    """For the graphs of narrow records."""
    return ScanGains(**zeros(np.int32, 512, "last_arc previous_arc"), **zeros(np.int8, 512 * _ARCS, "gains"))


@step
def lay_out_query(
    scan: ScanQuery, source: Graphs, tables: Tables, costs: SignatureFilter, largest_profit: int
) -> None:
    """The query is graph 0 of `source`. No profit in the tables exceeds `largest_profit`."""
    scan.n_nodes, scan.is_usable, scan.granule = source.node_start[1], False, tables.granule
    if (
        scan.n_nodes > BYTE_LANES
        or tables.node_stride > _MAX_NODE_TYPES
        or tables.arc_stride > _MAX_ARC_TYPES
    ):
        return
    granules = max(1, largest_profit // tables.granule)
    scan.steps_a_granule, scan.granules_a_step = max(1, _MAX_PROFIT // granules), -(-granules // _MAX_PROFIT)
    for attempt in range(2 * _ATTEMPTS):
        scan.n_slots = _SLOTS - (attempt < _ATTEMPTS)
        if _colour(scan, source, attempt):
            scan.is_usable, scan.cost = True, 0
            _lay_out_arcs(scan, source, tables)
            _lay_out_nodes(scan, source, tables, costs)
            break


@step
def _steps(scan: ScanQuery, ticks: int) -> int:
    return int(max(0, -(-ticks * scan.steps_a_granule // (scan.granule * scan.granules_a_step))))


@inline
def _colour(scan: ScanQuery, source: Graphs, attempt: int) -> bool:
    """False if an edge finds no free slot. The attempt decides which of the free ones each edge takes."""
    for lane in range(BYTE_LANES):
        scan.used_slots[lane] = 0
    for edge in range(source.edge_start[1]):
        tail, head = source.edge_source[edge], source.edge_target[edge]
        free = (1 << scan.n_slots) - 1 & ~int(scan.used_slots[tail] | scan.used_slots[head])
        if not free:
            return False
        first = attempt * (edge + 1) ** 2 // 7 % scan.n_slots
        scan.slot[edge] = slot = (first + lowest_bit((free << scan.n_slots | free) >> first)) % scan.n_slots
        scan.used_slots[tail] |= 1 << slot
        scan.used_slots[head] |= 1 << slot
    return True


@inline
def _lay_out_arcs(scan: ScanQuery, source: Graphs, tables: Tables) -> None:
    for place in range(0, tables.arc_stride * _ARCS, BYTE_LANES):
        store(scan.arc_profits, place, 0)
        store(scan.half_profits, place, 0)
    for edge in range(source.edge_start[1]):
        tail, head, own, slot = (
            source.edge_source[edge],
            source.edge_target[edge],
            source.edge_type[edge],
            scan.slot[edge],
        )
        scan.cost += source.arc_cost[own]
        for _ in range(2):
            scan.neighbour[slot * BYTE_LANES + tail] = head
            for kind in range(tables.arc_stride):
                place = kind * _ARCS + slot * BYTE_LANES + tail
                steps = _steps(scan, tables.arc_profit[own * tables.arc_stride + kind])
                scan.arc_profits[place], scan.half_profits[place] = steps, (steps + 1) >> 1
            tail, head, own = head, tail, source.reverse_type[own]


@inline
def _lay_out_nodes(scan: ScanQuery, source: Graphs, tables: Tables, costs: SignatureFilter) -> None:
    for place in range(0, tables.node_stride * BYTE_LANES, BYTE_LANES):
        store(scan.node_profits, place, 0)
        store(scan.is_partner, place, 0)
    for place in range(0, _ARCS, BYTE_LANES):
        store(scan.prices, place, 0)
    store(scan.surplus_price, 0, 0)
    store(scan.first_surplus, 0, 1)
    edge = min(_MAX_PROFIT, _steps(scan, costs.edges.delete + costs.edges.insert))
    node = min(_MAX_PROFIT, _steps(scan, costs.nodes.delete + costs.nodes.insert))
    of_type = max(0.0, min(node, _steps(scan, costs.nodes.exchange)) - _DISCOUNT_ON_TYPE * edge)
    for lane in range(scan.n_nodes):
        own, partner, most, ticks, steps = source.node_type[lane], 0, -1, 0, 0
        scan.cost += source.node_cost[own]
        for kind in range(tables.node_stride):
            # Most types profit alike, and a division is slow.
            if ticks != tables.node_profit[own * tables.node_stride + kind]:
                ticks = tables.node_profit[own * tables.node_stride + kind]
                steps = _steps(scan, ticks)
            scan.node_profits[kind * BYTE_LANES + lane] = steps
            if steps > most:
                partner, most = kind, steps
        scan.is_partner[partner * BYTE_LANES + lane] = 1
        slots = int(scan.used_slots[lane])
        degree = (slots & 1) + (slots >> 1 & 1) + (slots >> 2 & 1) + (slots >> 3)
        for size in range(3):
            price = _PRICE_A_DEGREE * edge * (degree - _FREE_DEGREES) + size / 2 * (node - of_type)
            scan.prices[size * BYTE_LANES + lane] = max(0, int(price + 0.5))
        scan.surplus_price[lane] = int(of_type / 2 + 0.5)
        scan.partner[lane] = partner
    for lane in range(scan.n_nodes):
        alike = load(scan.is_partner, scan.partner[lane] * BYTE_LANES)
        store(scan.first_surplus, 0, load(scan.first_surplus, 0) - alike)


@step
def bound_by_tree_scan(scan: ScanQuery, scratch: ScanGains, records: Records, record: int) -> int:
    """A lower bound on the distance to the graph of a narrow record."""
    numbers, last_arc = at(records.narrow, record), scratch.last_arc
    n_nodes, n_edges, n_chords = int(numbers[N_NODES]), int(numbers[N_EDGES]), int(numbers[N_CHORDS])
    types, edges = at(numbers, HEADER), at(numbers, HEADER + n_nodes)
    cost, surplus = scan.cost, load(scan.first_surplus, 0)
    for i in range(n_nodes):
        kind = records.node_type[types[i]]
        cost += records.node_cost[kind]
        surplus, last_arc[i] = minimum(surplus + load(scan.is_partner, kind * BYTE_LANES), 2), 0
    size = (n_nodes > scan.n_nodes) + int(n_nodes >= scan.n_nodes)
    price = load(scan.prices, size * BYTE_LANES) + maximum(surplus, 0) * load(scan.surplus_price, 0)
    profit = int(reduce_sum(price))
    for edge in range(n_chords):
        kind = records.arc_type[edges[3 * edge + 2]]
        cost += records.arc_cost[kind]
        forth, back = _quad(scan.half_profits, kind), _quad(scan.half_profits, records.reverse_type[kind])
        _add_arc(scratch, edges[3 * edge], 2 * edge + 1, forth)
        _add_arc(scratch, edges[3 * edge + 1], 2 * edge + 2, back)
    for edge in range(n_chords, n_edges):
        child, kind = edges[3 * edge + 1], records.arc_type[edges[3 * edge + 2]]
        own = load(scan.node_profits, records.node_type[types[child]] * BYTE_LANES) - price
        without, best, unmatched = _finish_node(scan, scratch, child, own)
        cost, profit = cost + records.arc_cost[kind], profit + best + unmatched
        _add_arc(scratch, edges[3 * edge], n_chords + edge + 1, _pass_up(scan, without, best, kind))
    root = 0
    for _ in range(n_nodes - n_edges + n_chords):
        while last_arc[root] < 0:
            root += 1
        own = load(scan.node_profits, records.node_type[types[root]] * BYTE_LANES) - price
        _, best, unmatched = _finish_node(scan, scratch, root, own)
        profit += best + unmatched
    return int(cost - profit * scan.granules_a_step // scan.steps_a_granule * scan.granule)


@inline
def _quad(array: Int8s, number: int) -> Quad:
    row = at(array, number * _ARCS)
    return load(row, 0), load(row, BYTE_LANES), load(row, 2 * BYTE_LANES), load(row, 3 * BYTE_LANES)


@inline
def _add_arc(scratch: ScanGains, node: int, arc: int, gains: Quad) -> None:
    scratch.previous_arc[arc], scratch.last_arc[node] = scratch.last_arc[node], arc
    row = at(scratch.gains, arc * _ARCS)
    store(row, 0, gains[0])
    store(row, BYTE_LANES, gains[1])
    store(row, 2 * BYTE_LANES, gains[2])
    store(row, 3 * BYTE_LANES, gains[3])


@inline
def _finish_node(scan: ScanQuery, scratch: ScanGains, node: int, own: Vector) -> tuple[Quad, int, int]:
    """What a node earns with its first three arcs: on each lane without each slot, and at best.

    Then the most that its other arcs could gain. Most molecules have none.
    """
    first = scratch.last_arc[node]
    second = scratch.previous_arc[first]
    third, unmatched, scratch.last_arc[node] = scratch.previous_arc[second], 0, -1
    a, b = _quad(scratch.gains, first), _quad(scratch.gains, second)
    # The best for the first two arcs in each pair of slots.
    in_01, in_02, in_12 = _either(a, b, 0, 1), _either(a, b, 0, 2), _either(a, b, 1, 2)
    if third or scan.n_slots == _SLOTS:
        in_03, in_13, in_23 = _either(a, b, 0, 3), _either(a, b, 1, 3), _either(a, b, 2, 3)
        c, further = _quad(scratch.gains, third), scratch.previous_arc[third]
        without = (
            own + maximum(in_12 + c[3], maximum(in_13 + c[2], in_23 + c[1])),
            own + maximum(in_02 + c[3], maximum(in_03 + c[2], in_23 + c[0])),
            own + maximum(in_01 + c[3], maximum(in_03 + c[1], in_13 + c[0])),
            own + maximum(in_01 + c[2], maximum(in_02 + c[1], in_12 + c[0])),
        )
        while further:
            unmatched += _greatest(_quad(scratch.gains, further))
            further = scratch.previous_arc[further]
    else:
        without = own + in_12, own + in_02, own + in_01, own
    return without, _greatest(without), unmatched


@inline
def _either(a: Quad, b: Quad, one: int, other: int) -> Vector:
    return maximum(a[one] + b[other], a[other] + b[one])


@inline
def _greatest(quad: Quad) -> int:
    """Or 0."""
    return int(reduce_max(maximum(maximum(quad[0], quad[1]), maximum(quad[2], maximum(quad[3], 0)))))


@inline
def _pass_up(scan: ScanQuery, without: Quad, best: int, kind: int) -> Quad:
    """The gains of the arc from a node's parent: what it adds to the best that the node earns without it."""
    profits, neighbour = _quad(scan.arc_profits, kind), _quad(scan.neighbour, 0)
    fourth = profits[3]
    if scan.n_slots == _SLOTS:
        fourth = maximum(permute(without[3], neighbour[3]) + fourth, best) - best
    return (
        maximum(permute(without[0], neighbour[0]) + profits[0], best) - best,
        maximum(permute(without[1], neighbour[1]) + profits[1], best) - best,
        maximum(permute(without[2], neighbour[2]) + profits[2], best) - best,
        fourth,
    )
