"""The LP relaxation FORI of a pair, or of a part of its search tree, with its dual variables.

With x for cells and z for links, the LP is

    maximise    sum a[i, k] x[i, k] + sum b[p, q] z[p, q]
    subject to  sum_k x[i, k] <= 1                          dual u[i]
                sum_i x[i, k] <= 1                          dual v[k]
                sum_{q from k} z[p, q] <= x[i, k]           dual alpha[p, k], for p from i
                sum_{p from i} z[p, q] <= x[i, k]           dual beta[i, q], for q from k

where a link and its reverse are one variable. A cell is *free* until it is forbidden (x = 0) or
fixed (x = 1). See docs/solver.md.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Int32s, Int64s
from gedsearch.kernels.exact.layout import MINUS_INFINITY, Layout, max_links, new_layout
from gedsearch.kernels.filters.assignment import padded
from gedsearch.kernels.problem import Capacity, Problem, arc_profit, degree, node_profit
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, Vector, bitmask, floats, load, reduce_sum, store, where
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# In `Layout.unit`. Clamping the float profits keeps free cells far above `MINUS_INFINITY`.
MAX_CELL_PROFIT = 1e6


class Relaxation(Struct):
    """`duals` holds alpha, beta, v and u at their offsets. `link_dual[p, q]` is alpha + beta at p's tail.

    `cell_ticks` is a cell's node profit less `offset`, plus its links to fixed cells; `cell_profit` is the
    same as a float, or `MINUS_INFINITY` if the cell is not free. `offset` is the least node profit, if that
    is positive. Some best node map then matches all of the smaller graph, and earns `offset` for each of its
    nodes. `fixed` holds each row's target node or -1, and `fixed_profit` what the fixed cells earn.
    """

    layout: Layout
    duals: Float32s
    beta_at: int
    u_at: int
    v_at: int
    n_duals: int
    link_dual: Float32s
    cell_profit: Float32s
    cell_ticks: Int64s
    offset: int
    fixed: Int32s
    fixed_profit: int
    # The domain: the rows with a free cell, each one's blocks with a free cell, and its arcs to such rows.
    # The first `n_backward` arcs lead to earlier rows. `density` is the free share of those blocks' cells.
    n_free: int
    density: float
    n_rows: int
    rows: Int32s
    n_blocks: Int32s
    blocks: Int32s
    n_arcs: Int32s
    n_backward: Int32s
    arcs: Int32s


def new_relaxation(capacity: Capacity) -> Relaxation:
    links = max_links(capacity)
    cells = min(capacity.cells, links)
    return Relaxation(
        layout=new_layout(capacity),
        **zeros(np.float32, links + 2 * LANES + capacity.source_nodes, "duals link_dual"),
        **zeros(np.float32, cells, "cell_profit"),
        **zeros(np.int64, cells, "cell_ticks"),
        **zeros(np.int32, capacity.source_nodes, "fixed rows n_blocks n_arcs n_backward"),
        blocks=np.zeros(cells // LANES + 1, np.int32),
        arcs=np.zeros(2 * capacity.source_edges, np.int32),
    )


@inline
def alpha_of(relaxation: Relaxation, p: int) -> Float32s:
    return at(relaxation.duals, p * relaxation.layout.width)


@inline
def beta_of(relaxation: Relaxation, i: int) -> Float32s:
    return at(relaxation.duals, relaxation.beta_at + i * relaxation.layout.n_slots)


@inline
def link_duals_of(relaxation: Relaxation, p: int) -> Float32s:
    return at(relaxation.link_dual, p * relaxation.layout.n_slots)


@inline
def blocks_of(relaxation: Relaxation, i: int) -> Int32s:
    return at(relaxation.blocks, i * (relaxation.layout.width // LANES))


@inline
def free_lanes(relaxation: Relaxation, cell: int) -> Vector:
    return load(relaxation.cell_profit, cell) > MINUS_INFINITY / 2


@inline
def is_free(relaxation: Relaxation, cell: int) -> bool:
    return bool(relaxation.cell_profit[cell] > MINUS_INFINITY / 2)


@step
def relax(problem: Problem, relaxation: Relaxation) -> None:
    """Set up the root, with all cells free. `lay_out` comes first."""
    layout, source = relaxation.layout, problem.source
    relaxation.beta_at = source.n_arcs * layout.width
    relaxation.v_at = relaxation.beta_at + source.n_nodes * layout.n_slots
    relaxation.u_at = relaxation.v_at + layout.width
    relaxation.n_duals = relaxation.u_at + padded(source.n_nodes)
    _price_cells(problem, relaxation)
    for i in range(source.n_nodes):
        relaxation.fixed[i], relaxation.duals[relaxation.u_at + i] = -1, 0
        for block in range(layout.width // LANES):
            # Start with the dual on the node with fewer arcs, whose constraints are the ones that bind.
            source_degree, target_degree = degree(source, i), load(layout.lane_degree, block * LANES)
            alpha = where(
                target_degree > source_degree, floats(1), where(target_degree < source_degree, floats(0), 0.5)
            )
            for p in range(source.start[i], source.start[i + 1]):
                store(alpha_of(relaxation, p), block * LANES, alpha)
            for slot in range(layout.block_start[block], layout.block_start[block + 1], LANES):
                store(beta_of(relaxation, i), slot, (1 - alpha) * load(layout.slot_used, slot))
    for lane in range(0, layout.width, LANES):
        store(relaxation.duals, relaxation.v_at + lane, 0)
    relaxation.fixed_profit = 0


@inline
def _price_cells(problem: Problem, relaxation: Relaxation) -> None:
    layout, n_targets = relaxation.layout, problem.target.n_nodes
    least = 2**62
    for i in range(problem.source.n_nodes):
        for lane in range(n_targets):
            profit = node_profit(problem, i, layout.lane_node[lane])
            relaxation.cell_ticks[i * layout.width + lane] = profit
            least = min(least, profit)
    relaxation.offset = offset = max(least, 0)
    factor = 1 / layout.unit
    for i in range(problem.source.n_nodes):
        ticks, cell_profit = (
            at(relaxation.cell_ticks, i * layout.width),
            at(relaxation.cell_profit, i * layout.width),
        )
        for lane in range(n_targets):
            ticks[lane] -= offset
            cell_profit[lane] = min(max(ticks[lane] * factor, -MAX_CELL_PROFIT), MAX_CELL_PROFIT)
        for lane in range(n_targets, layout.width):
            ticks[lane], cell_profit[lane] = 0, MINUS_INFINITY


@step
def update_domain(problem: Problem, relaxation: Relaxation) -> None:
    """List the free cells and refresh the link duals. Due after sweeps, and after forbidding or fixing."""
    layout, source = relaxation.layout, problem.source
    relaxation.n_rows, n_tiles, n_free = 0, 0, floats(0)
    for i in range(source.n_nodes):
        count = 0
        for block in range(layout.width // LANES):
            blocks_of(relaxation, i)[count] = block
            free = free_lanes(relaxation, i * layout.width + block * LANES)
            count, n_free = count + (bitmask(free) != 0), n_free + where(free, floats(1), 0)
        relaxation.n_blocks[i], n_tiles = count, n_tiles + count
        if count:
            relaxation.rows[relaxation.n_rows] = i
            relaxation.n_rows += 1
    relaxation.n_free = int(reduce_sum(n_free))
    relaxation.density = relaxation.n_free / max(1, n_tiles * LANES)
    for row in range(relaxation.n_rows):
        i = relaxation.rows[row]
        count = 0
        for is_forward in range(2):
            relaxation.n_backward[i] = count
            for p in range(source.start[i], source.start[i + 1]):
                if (source.head[p] > i) == is_forward and relaxation.n_blocks[source.head[p]]:
                    relaxation.arcs[source.start[i] + count], count = p, count + 1
        relaxation.n_arcs[i] = count
        for block in range(layout.width // LANES):
            update_link_duals(problem, relaxation, i, block, 0, count)


@inline
def update_link_duals(
    problem: Problem, relaxation: Relaxation, i: int, block: int, first_arc: int, last_arc: int
) -> None:
    """A cell that is not free gets a huge dual, so that its links count for nothing at their other ends."""
    layout, beta = relaxation.layout, beta_of(relaxation, i)
    arcs = at(relaxation.arcs, problem.source.start[i])
    free = free_lanes(relaxation, i * layout.width + block * LANES)
    first, last = layout.block_start[block], layout.block_start[block + 1]
    for arc in range(first_arc, last_arc):
        alpha = where(free, load(alpha_of(relaxation, arcs[arc]), block * LANES), -MINUS_INFINITY)
        link_duals = link_duals_of(relaxation, arcs[arc])
        for slot in range(first, last, LANES):
            store(link_duals, slot, alpha + load(beta, slot))


@inline
def forbid(relaxation: Relaxation, i: int, lane: int) -> None:
    relaxation.cell_profit[i * relaxation.layout.width + lane] = MINUS_INFINITY


@step
def fix(problem: Problem, relaxation: Relaxation, i: int, lane: int) -> None:
    """Match i to a lane's node. The cell's links become part of its neighbours' profits."""
    layout, source, target = relaxation.layout, problem.source, problem.target
    relaxation.fixed[i] = k = layout.lane_node[lane]
    relaxation.fixed_profit += relaxation.cell_ticks[i * layout.width + lane]
    for other in range(layout.width):
        forbid(relaxation, i, other)
    for j in range(source.n_nodes):
        forbid(relaxation, j, lane)
    for p in range(source.start[i], source.start[i + 1]):
        for q in range(target.start[k], target.start[k + 1]):
            cell = source.head[p] * layout.width + layout.node_lane[target.head[q]]
            if is_free(relaxation, cell):
                relaxation.cell_ticks[cell] += arc_profit(problem, p, q)
                relaxation.cell_profit[cell] += arc_profit(problem, p, q) / layout.unit
