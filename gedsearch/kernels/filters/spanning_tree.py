"""The spanning-tree filter: a Lagrangian bound that dynamic programming computes in a few microseconds.

Two conditions on a node map are relaxed. Several target nodes may take the same source node k, each for the
*price* v[k] >= 0; and a target edge outside a spanning forest is cut into halves, each of which earns half
its profit from any arc at its own end. One condition stays: the arcs at a target node take different arcs of
its source node. For any prices, no node map profits more than

    sum v[k] + the best relaxed map's profit less its prices,

and the best relaxed map follows from the leaves up. Subgradient steps then raise the prices of source nodes
that were taken twice. docs/solver.md has the recurrence.

Source nodes are SIMD lanes, by falling degree, in blocks of eight. A block has as many *slots* as its highest
degree; slot s holds the s-th arc of each of its nodes. A *state* is a subset of a block's slots. Profits are
rounded up to 16-bit *steps* of 2 ** `shift` ticks, which keeps the bound valid.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int16s, Int32s
from gedsearch.kernels.filters.assignment import padded
from gedsearch.kernels.filters.signature import NODE_BUCKETS, SignatureFilter
from gedsearch.kernels.problem import Capacity, Problem, complete_map, degree, raise_lower, update_incumbent
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, gather, load, lowest_bit, maximum, reduce_max, store
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# The work doubles with each further arc of a source node, and denser graphs are too unlike trees to gain.
_MAX_DEGREE = 6
# In steps. With these, no sum leaves 16 bits.
_MAX_PROFIT, _MIN_PROFIT, _MAX_PRICE = 2**10, -(2**13), 2**13
# Entries in each of the tables that have a row for each target arc: 8 MB.
_MAX_ENTRIES = 2**22
# Target types whose rows of profits are kept; a power of two.
_TYPES_KEPT = 64
# Tuned on random pairs of molecules; none affects what is proven. A subgradient step aims this many edge
# profits beyond the bound that it needs, but needs at most so many more than it has.
_OVERSHOOT, _MAX_GAP = 1.0, 3.0
# The part of an edge's profit that each price starts with, and iterations without progress before giving up.
_FIRST_PRICE, _PATIENCE = 0.25, 4


class SpanningTree(Struct):
    """The source's lanes, and the tables of one target after another. Arcs index the target's rows."""

    is_usable: int
    shift: int
    edge_profit: int
    n_blocks: int
    n_slots: int
    n_states: int
    lane_node: Int32s
    block_degree: Int32s
    block_slot: Int32s
    block_state: Int32s
    slot_arc: Int32s
    slot_lane: Int32s
    slot_back: Int32s
    arc_slot: Int32s
    # Profits of a target type against each lane or slot, and the types that the rows are for.
    node_profits: Int16s
    arc_profits: Int16s
    node_types: Int32s
    arc_types: Int32s
    # The target's nodes breadth first, each with its arc to its parent, or -1.
    order: Int32s
    parent_arc: Int32s
    # By arc: what it gains from each slot, and the best gain of its node's arcs up to it, in each state.
    gains: Int16s
    states: Int16s
    previous_arc: Int32s
    # By target node: its last arc that is not to its parent, its best value, and the slot of the one that is.
    last_arc: Int32s
    best: Int32s
    slot: Int32s
    # By lane or slot.
    price: Int16s
    message: Int16s
    uses: Int32s
    surplus: Int32s
    node_map: Int32s


def new_spanning_tree(capacity: Capacity) -> SpanningTree:
    lanes, arcs = capacity.source_nodes + 2 * LANES, 2 * capacity.target_edges + 1
    slots = _MAX_DEGREE * lanes
    return SpanningTree(
        **zeros(np.int32, lanes, "lane_node block_degree block_slot block_state uses node_map"),
        **zeros(np.int32, slots, "slot_arc slot_lane slot_back arc_slot"),
        **zeros(np.int32, _TYPES_KEPT, "node_types arc_types surplus"),
        **zeros(np.int32, capacity.target_nodes, "order parent_arc last_arc best slot"),
        **zeros(np.int32, arcs, "previous_arc"),
        **zeros(np.int16, slots, "price message"),
        **zeros(np.int16, _TYPES_KEPT * slots, "node_profits arc_profits"),
        **zeros(np.int16, min(arcs * lanes * 2**_MAX_DEGREE, _MAX_ENTRIES), "gains states"),
    )


@step
def lay_out_source(problem: Problem, tree: SpanningTree, largest_profit: int) -> None:
    """Due whenever the source or the tables change. No profit in the tables exceeds `largest_profit`."""
    source, lane = problem.source, 0
    for arcs in range(_MAX_DEGREE, -1, -1):
        for k in range(source.n_nodes):
            tree.lane_node[lane] = k
            lane += degree(source, k) == arcs
    tree.is_usable = lane == source.n_nodes and source.n_arcs > 0
    if not tree.is_usable:
        return
    tree.n_blocks, tree.n_slots, tree.n_states, tree.shift = padded(lane) // LANES, 0, 0, 0
    for block in range(tree.n_blocks):
        tree.block_degree[block] = slots = degree(source, tree.lane_node[block * LANES])
        tree.block_slot[block], tree.block_state[block] = tree.n_slots, tree.n_states
        tree.n_states += LANES << slots
        for offset in range(slots * LANES):
            lane, slot = block * LANES + offset % LANES, tree.n_slots + offset
            tree.slot_arc[slot], tree.slot_lane[slot], tree.slot_back[slot] = -1, lane, slot
            if lane < source.n_nodes and offset // LANES < degree(source, tree.lane_node[lane]):
                tree.slot_arc[slot] = p = source.start[tree.lane_node[lane]] + offset // LANES
                tree.arc_slot[p] = slot
        tree.n_slots += slots * LANES
    for p in range(source.n_arcs):
        tree.slot_back[tree.arc_slot[p]] = tree.arc_slot[source.reverse[p]]
    while largest_profit > _MAX_PROFIT << tree.shift:
        tree.shift += 1
    for row in range(_TYPES_KEPT):
        tree.node_types[row] = tree.arc_types[row] = -1
    # Row 0 stands before a node's first arc, and gains nothing.
    for state in range(min(tree.n_states, _MAX_ENTRIES)):
        tree.states[state] = 0


@step
def bound_by_spanning_tree(
    problem: Problem, tree: SpanningTree, costs: SignatureFilter, threshold: int, iterations: int
) -> None:
    """Raise the lower bound until it exceeds `threshold` or stalls, and try the relaxed maps as node maps."""
    if problem.lower >= problem.upper or (problem.target.n_arcs + 1) * tree.n_states > _MAX_ENTRIES:
        return
    _span(problem, tree)
    _start_prices(problem, tree, costs)
    best, stalled = -(2**62), 0
    for iteration in range(1, iterations + 1):
        bound = problem.total - (_solve_relaxation(problem, tree) << tree.shift)
        raise_lower(problem, bound)
        if problem.lower > threshold or problem.lower >= problem.upper or iteration == iterations:
            return
        best, stalled = max(best, bound), 0 if bound > best else stalled + 1
        clashes = _trace(problem, tree)
        if clashes == 0 or iteration > 2:
            complete_map(problem, tree.node_map)
            update_incumbent(problem, tree.node_map)
        if problem.lower >= problem.upper or stalled == _PATIENCE:
            return
        gap = (min(threshold, problem.upper - problem.tables.granule) - bound) >> tree.shift
        _update_prices(problem, tree, min(gap, _MAX_GAP * tree.edge_profit) + _OVERSHOOT * tree.edge_profit)


@inline
def _span(problem: Problem, tree: SpanningTree) -> None:
    target, order, parent_arc, count, done = problem.target, tree.order, tree.parent_arc, 0, 0
    for i in range(target.n_nodes):
        parent_arc[i] = -2
    for root in range(target.n_nodes):
        if parent_arc[root] == -2:
            order[count], parent_arc[root], count = root, -1, count + 1
        while done < count:
            for q in range(target.start[order[done]], target.start[order[done] + 1]):
                j = target.head[q]
                if parent_arc[j] == -2:
                    order[count], parent_arc[j], count = j, target.reverse[q], count + 1
            done += 1


@inline
def _start_prices(problem: Problem, tree: SpanningTree, costs: SignatureFilter) -> None:
    """As the signature bound would have them: a source node is dear if the target has more of its like."""
    source, target, surplus = problem.source, problem.target, tree.surplus
    for bucket in range(NODE_BUCKETS):
        surplus[bucket] = 0
    for i in range(target.n_nodes):
        surplus[costs.target_buckets.node[target.node_type[i]]] += 1
    for k in range(source.n_nodes):
        surplus[costs.source_buckets.node[source.node_type[k]]] -= 1
    tree.edge_profit = max(1, min((costs.edges.delete + costs.edges.insert) >> tree.shift, _MAX_PROFIT))
    exchange = costs.nodes.exchange >> tree.shift
    unlike = ((costs.nodes.delete + costs.nodes.insert) >> tree.shift) - exchange
    common = _FIRST_PRICE * tree.edge_profit + unlike * _scarcity(target.n_nodes - source.n_nodes)
    for lane in range(source.n_nodes):
        bucket = costs.source_buckets.node[source.node_type[tree.lane_node[lane]]]
        tree.price[lane] = min(int(common + exchange * _scarcity(surplus[bucket])), _MAX_PRICE)
    for lane in range(source.n_nodes, tree.n_blocks * LANES):
        tree.price[lane] = 0


@inline
def _scarcity(surplus: int) -> float:
    return 1.0 if surplus > 0 else 0.5 if surplus == 0 else 0.0


@inline
def _steps(tree: SpanningTree, ticks: int) -> int:
    return max(-(-ticks >> tree.shift), _MIN_PROFIT)


@step
def _node_profits(problem: Problem, tree: SpanningTree, i: int) -> Int16s:
    kind, source, tables = problem.target.node_type[i], problem.source, problem.tables
    row = at(tree.node_profits, kind % _TYPES_KEPT * tree.n_blocks * LANES)
    if tree.node_types[kind % _TYPES_KEPT] != kind:
        tree.node_types[kind % _TYPES_KEPT] = kind
        for lane in range(tree.n_blocks * LANES):
            row[lane] = _MIN_PROFIT
            if lane < source.n_nodes:
                own = source.node_type[tree.lane_node[lane]]
                row[lane] = _steps(tree, tables.node_profit[own * tables.node_stride + kind])
    return row


@step
def _arc_profits(problem: Problem, tree: SpanningTree, q: int) -> Int16s:
    kind, tables = problem.target.arc_type[q], problem.tables
    row = at(tree.arc_profits, kind % _TYPES_KEPT * tree.n_slots)
    if tree.arc_types[kind % _TYPES_KEPT] != kind:
        tree.arc_types[kind % _TYPES_KEPT] = kind
        for slot in range(tree.n_slots):
            row[slot] = 0
            if tree.slot_arc[slot] >= 0:
                own = problem.source.arc_type[tree.slot_arc[slot]]
                row[slot] = _steps(tree, tables.arc_profit[own * tables.arc_stride + kind])
    return row


@inline
def _gains_of(tree: SpanningTree, q: int) -> Int16s:
    return at(tree.gains, q * tree.n_slots)


@inline
def _states_after(tree: SpanningTree, q: int) -> Int16s:
    return at(tree.states, (q + 1) * tree.n_states)


@inline
def _solve_relaxation(problem: Problem, tree: SpanningTree) -> int:
    """The bound on the profit, in steps."""
    target, total = problem.target, 0
    for lane in range(problem.source.n_nodes):
        total += int(tree.price[lane])
    for position in range(target.n_nodes - 1, -1, -1):
        i, last = tree.order[position], -1
        for q in range(target.start[i], target.start[i + 1]):
            if q != tree.parent_arc[i]:
                if tree.parent_arc[target.head[q]] != target.reverse[q]:
                    profits = _arc_profits(problem, tree, q)
                    for slot in range(0, tree.n_slots, LANES):
                        store(_gains_of(tree, q), slot, (load(profits, slot) + 1) >> 1)
                _add_arc(tree, _states_after(tree, last), _gains_of(tree, q), _states_after(tree, q))
                tree.previous_arc[q], last = last, q
        tree.last_arc[i] = last
        total += _finish_node(problem, tree, i)
    return total


@inline
def _add_arc(tree: SpanningTree, before: Int16s, gains: Int16s, after: Int16s) -> None:
    """In each state the arc takes no slot, or one, which it then denies to the arcs before it."""
    for block in range(tree.n_blocks):
        old, new = at(before, tree.block_state[block]), at(after, tree.block_state[block])
        gain = at(gains, tree.block_slot[block])
        for state in range(1 << tree.block_degree[block]):
            best, free = load(old, state * LANES), state
            while free:
                slot = lowest_bit(free)
                best = maximum(best, load(old, (state ^ 1 << slot) * LANES) + load(gain, slot * LANES))
                free &= free - 1
            store(new, state * LANES, best)


@inline
def _finish_node(problem: Problem, tree: SpanningTree, i: int) -> int:
    """The best that i adds without the edge to its parent. That edge gains only what it adds to this."""
    states, profits = _states_after(tree, tree.last_arc[i]), _node_profits(problem, tree, i)
    bests = load(tree.states, 0)
    for block in range(tree.n_blocks):
        own = load(profits, block * LANES) - load(tree.price, block * LANES)
        reached, every = at(states, tree.block_state[block]), (1 << tree.block_degree[block]) - 1
        bests = maximum(bests, own + load(reached, every * LANES))
        for slot in range(tree.block_degree[block]):
            value = own + load(reached, (every ^ 1 << slot) * LANES)
            store(tree.message, tree.block_slot[block] + slot * LANES, value)
    tree.best[i] = best = reduce_max(bests)
    if tree.parent_arc[i] >= 0:
        q = problem.target.reverse[tree.parent_arc[i]]
        profits, gains = _arc_profits(problem, tree, q), _gains_of(tree, q)
        for slot in range(0, tree.n_slots, LANES):
            store(gains, slot, gather(tree.message, tree.slot_back, slot) + load(profits, slot) - best)
    return int(best)


@step
def _trace(problem: Problem, tree: SpanningTree) -> int:
    """Follow the best relaxed map from the roots down. Returns how many nodes found their lane taken."""
    source, target, clashes = problem.source, problem.target, 0
    for lane in range(source.n_nodes):
        tree.uses[lane], tree.node_map[lane] = 0, -1
    for i in range(target.n_nodes):
        tree.slot[i] = -1
    for position in range(target.n_nodes):
        i = tree.order[position]
        lane = tree.slot_lane[tree.slot[i]] if tree.slot[i] >= 0 else _best_lane(problem, tree, i)
        if lane < 0:
            continue
        tree.uses[lane] += 1
        if tree.uses[lane] == 1:
            tree.node_map[tree.lane_node[lane]] = i
        else:
            clashes += 1
        first_slot = tree.block_slot[lane // LANES] + lane % LANES
        state = (1 << int(tree.block_degree[lane // LANES])) - 1
        if tree.slot[i] >= 0:
            state ^= 1 << int(tree.slot[i] - first_slot) // LANES
        q = tree.last_arc[i]
        while q >= 0:
            slot = _slot_taken(tree, q, lane, state)
            if slot >= 0:
                state ^= 1 << slot
                if tree.parent_arc[target.head[q]] == target.reverse[q]:
                    tree.slot[target.head[q]] = tree.slot_back[first_slot + slot * LANES]
            q = tree.previous_arc[q]
    return clashes


@inline
def _best_lane(problem: Problem, tree: SpanningTree, i: int) -> int:
    """For a node without the edge to its parent: a best lane, if possible an unused one; -1 to insert it."""
    states, profits, choice = _states_after(tree, tree.last_arc[i]), _node_profits(problem, tree, i), -1
    for lane in range(problem.source.n_nodes):
        every = (1 << tree.block_degree[lane // LANES]) - 1
        value = states[tree.block_state[lane // LANES] + every * LANES + lane % LANES]
        if profits[lane] - tree.price[lane] + value == tree.best[i]:
            if not tree.uses[lane]:
                return lane
            choice = lane if tree.best[i] else choice
    return choice


@inline
def _slot_taken(tree: SpanningTree, q: int, lane: int, state: int) -> int:
    """The slot, of those in `state`, that arc q takes in the best choice; -1 for none."""
    offset = tree.block_state[lane // LANES] + lane % LANES
    before, best = (
        at(_states_after(tree, tree.previous_arc[q]), offset),
        _states_after(tree, q)[offset + state * LANES],
    )
    gains, free = at(_gains_of(tree, q), tree.block_slot[lane // LANES] + lane % LANES), state
    while free and best > before[state * LANES]:
        slot = lowest_bit(free)
        if before[(state ^ 1 << slot) * LANES] + gains[slot * LANES] == best:
            return slot
        free &= free - 1
    return -1


@inline
def _update_prices(problem: Problem, tree: SpanningTree, gap: float) -> None:
    """Polyak's step, for a bound that should rise by `gap` steps."""
    squares = 0
    for lane in range(problem.source.n_nodes):
        if tree.uses[lane] or tree.price[lane]:
            squares += (tree.uses[lane] - 1) ** 2
    length = gap / max(1, squares)
    for lane in range(problem.source.n_nodes):
        tree.price[lane] = int(min(max(tree.price[lane] + length * (tree.uses[lane] - 1), 0), _MAX_PRICE))
