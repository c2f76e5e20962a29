"""Lagrangian ascent: improve the relaxation's duals by block coordinate steps. docs/solver.md derives them.

The dual is smoothed by entropy at a *temperature* T, so that every primal variable has a closed form:

    z = 2 ** ((b - the link duals of both ends) / T)
    x = 2 ** (reduced_profit / (T * CELL_WEIGHT)),    reduced_profit = a + sum alpha + sum beta - u - v

The *level* of an alpha or beta constraint is T log2 of the sum of its z and its slack; that of a cell is
T log2 x. A constraint is met when its level equals its cell's. A *sweep* visits each cell, and sets first its
alphas and then its betas so that those levels all become their weighted mean; then it normalises each row and
column. Momentum between sweeps and a falling temperature speed it up. All of this is approximate float32 and
proves nothing: `certificate` makes the bound.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s
from gedsearch.kernels.exact.layout import MINUS_INFINITY, max_links
from gedsearch.kernels.exact.relaxation import (
    Relaxation,
    alpha_of,
    beta_of,
    blocks_of,
    free_lanes,
    link_duals_of,
    update_link_duals,
)
from gedsearch.kernels.problem import Capacity, Problem
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import (
    BITS_PER_OCTAVE,
    LANES,
    Vector,
    approx_exp,
    approx_log,
    extract,
    floats,
    gather,
    load,
    maximum,
    reduce_max,
    reduce_sum,
    store,
    where,
)
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# Cells are smoothed at twice the temperature of links, and slack variables are scaled by a tenth. These
# values gave the fastest ascent on molecules and proteins.
CELL_WEIGHT = 2.0
SLACK_WEIGHT = 0.1


class Ascent(Struct):
    """`previous` holds the duals of the sweep before, and `reduced_profit` is as of the last sweep.

    `exp_scale` and `log_scale` are the factors that make `approx_exp` 2 ** (y / T) and `approx_log` T log2 y.
    `net_profits` and `levels` are scratch for one tile.
    """

    temperature: float
    log_scale: float
    exp_scale: float
    previous: Float32s
    reduced_profit: Float32s
    column_mass: Float32s
    net_profits: Float32s
    levels: Float32s


def new_ascent(capacity: Capacity) -> Ascent:
    links = max_links(capacity)
    return Ascent(
        **zeros(np.float32, links + 2 * LANES + capacity.source_nodes, "previous net_profits"),
        **zeros(np.float32, LANES * (capacity.nodes + 1), "levels"),
        **zeros(np.float32, min(capacity.cells, links), "reduced_profit"),
        **zeros(np.float32, capacity.target_nodes + LANES, "column_mass"),
    )


@inline
def set_temperature(ascent: Ascent, temperature: float) -> None:
    ascent.temperature = temperature
    ascent.log_scale, ascent.exp_scale = temperature / BITS_PER_OCTAVE, BITS_PER_OCTAVE / temperature


@step
def initialise_duals(problem: Problem, relaxation: Relaxation, ascent: Ascent) -> None:
    """Fit u and v to the starting alpha and beta."""
    width = relaxation.layout.width
    for i in range(problem.source.n_nodes):
        best = floats(0)
        for block in range(width // LANES):
            reduced = _reduced_profit(problem, relaxation, i, block)
            store(ascent.reduced_profit, i * width + block * LANES, reduced)
            best = maximum(best, reduced)
        shift = reduce_max(best)
        relaxation.duals[relaxation.u_at + i] += shift
        for cell in range(i * width, (i + 1) * width, LANES):
            store(ascent.reduced_profit, cell, load(ascent.reduced_profit, cell) - shift)
    for _ in range(2):
        for row in range(relaxation.n_rows):
            _update_row(relaxation, ascent, relaxation.rows[row])
        _update_columns(relaxation, ascent)


@step
def sweep(problem: Problem, relaxation: Relaxation, ascent: Ascent, momentum: float) -> None:
    """Only the link duals that the sweep itself reads are kept current, so `update_domain` is due after."""
    _extrapolate(problem, relaxation, ascent, momentum)
    for row in range(relaxation.n_rows):
        i = relaxation.rows[row]
        for position in range(relaxation.n_blocks[i]):
            _update_tile(problem, relaxation, ascent, i, blocks_of(relaxation, i)[position])
        _update_row(relaxation, ascent, i)
    _update_columns(relaxation, ascent)


@inline
def add_momentum(duals: Float32s, previous: Float32s, offset: int, momentum: Vector) -> None:
    present = load(duals, offset)
    store(duals, offset, present + momentum * (present - load(previous, offset)))
    store(previous, offset, present)


@inline
def _extrapolate(problem: Problem, relaxation: Relaxation, ascent: Ascent, momentum: float) -> None:
    layout, duals, previous, factor = relaxation.layout, relaxation.duals, ascent.previous, floats(momentum)
    for offset in range(relaxation.v_at, relaxation.n_duals, LANES):
        add_momentum(duals, previous, offset, factor)
    for row in range(relaxation.n_rows):
        i = relaxation.rows[row]
        arcs, beta_at = at(relaxation.arcs, problem.source.start[i]), relaxation.beta_at + i * layout.n_slots
        for position in range(relaxation.n_blocks[i]):
            block = blocks_of(relaxation, i)[position]
            for arc in range(relaxation.n_arcs[i]):
                add_momentum(duals, previous, arcs[arc] * layout.width + block * LANES, factor)
            for slot in range(layout.block_start[block], layout.block_start[block + 1], LANES):
                add_momentum(duals, previous, beta_at + slot, factor)
            update_link_duals(problem, relaxation, i, block, 0, relaxation.n_backward[i])


@inline
def _reduced_profit(problem: Problem, relaxation: Relaxation, i: int, block: int) -> Vector:
    layout, duals, arcs = relaxation.layout, relaxation.duals, at(relaxation.arcs, problem.source.start[i])
    reduced = load(relaxation.cell_profit, i * layout.width + block * LANES) - duals[relaxation.u_at + i]
    reduced = reduced - load(duals, relaxation.v_at + block * LANES)
    for arc in range(relaxation.n_arcs[i]):
        reduced = reduced + load(alpha_of(relaxation, arcs[arc]), block * LANES)
    for slot in range(layout.block_start[block], layout.block_start[block + 1], LANES):
        reduced = reduced + load(beta_of(relaxation, i), slot)
    return reduced


@inline
def _update_tile(problem: Problem, relaxation: Relaxation, ascent: Ascent, i: int, block: int) -> None:
    layout, net_profits, levels = relaxation.layout, ascent.net_profits, ascent.levels
    arcs, n_arcs = at(relaxation.arcs, problem.source.start[i]), relaxation.n_arcs[i]
    first, n_slots = layout.block_start[block], layout.block_start[block + 1] - layout.block_start[block]
    lanes, beta, back = block * LANES, at(beta_of(relaxation, i), first), at(layout.slot_back, first)
    log_scale, exp_scale = floats(ascent.log_scale), floats(ascent.exp_scale)
    free = free_lanes(relaxation, i * layout.width + lanes)

    # The alphas. A link's net profit is b less all its duals but this alpha.
    level = _reduced_profit(problem, relaxation, i, block)
    for arc in range(n_arcs):
        p = arcs[arc]
        alpha = load(alpha_of(relaxation, p), lanes)
        link, other_end = (
            at(layout.link, layout.link_row[p] + first),
            link_duals_of(relaxation, problem.source.reverse[p]),
        )
        mass = SLACK_WEIGHT * approx_exp(0 - alpha, exp_scale)
        for slot in range(0, n_slots, LANES):
            net = load(link, slot) - gather(other_end, back, slot) - load(beta, slot)
            store(net_profits, arc * n_slots + slot, net)
            mass = mass + approx_exp(net - alpha, exp_scale)
        constraint_level = approx_log(mass, log_scale)
        store(levels, arc * LANES, constraint_level)
        level = level + constraint_level
    level = level * (1 / (floats(n_arcs) + CELL_WEIGHT))
    for arc in range(n_arcs):
        alphas = alpha_of(relaxation, arcs[arc])
        store(alphas, lanes, load(alphas, lanes) + where(free, load(levels, arc * LANES) - level, 0))

    # The betas, starting from the reduced profit that the new alphas give.
    level = level * CELL_WEIGHT
    for slot in range(0, n_slots, LANES):
        mass = SLACK_WEIGHT * approx_exp(0 - load(beta, slot), exp_scale)
        for arc in range(n_arcs):
            alpha = load(alpha_of(relaxation, arcs[arc]), lanes)
            mass = mass + approx_exp(load(net_profits, arc * n_slots + slot) - alpha, exp_scale)
        constraint_level = approx_log(mass, log_scale) * load(layout.slot_used, first + slot)
        store(levels, slot, constraint_level)
        level = level + constraint_level
    level = level * (1 / (load(layout.lane_degree, lanes) + CELL_WEIGHT))
    for slot in range(0, n_slots, LANES):
        change = (load(levels, slot) - level) * load(layout.slot_used, first + slot)
        store(beta, slot, load(beta, slot) + where(free, change, 0))
    store(ascent.reduced_profit, i * layout.width + lanes, where(free, level * CELL_WEIGHT, MINUS_INFINITY))
    update_link_duals(problem, relaxation, i, block, relaxation.n_backward[i], n_arcs)


@inline
def _update_row(relaxation: Relaxation, ascent: Ascent, i: int) -> None:
    """Set u so that the row's x and slack add up to 1, and add those x to `column_mass`."""
    log_scale, exp_scale = floats(ascent.log_scale) * CELL_WEIGHT, floats(ascent.exp_scale) / CELL_WEIGHT
    reduced, blocks = at(ascent.reduced_profit, i * relaxation.layout.width), blocks_of(relaxation, i)
    mass = SLACK_WEIGHT / LANES * approx_exp(floats(-relaxation.duals[relaxation.u_at + i]), exp_scale)
    for position in range(relaxation.n_blocks[i]):
        mass = mass + approx_exp(load(reduced, blocks[position] * LANES), exp_scale)
    change = approx_log(floats(reduce_sum(mass)), log_scale)
    relaxation.duals[relaxation.u_at + i] += extract(change, 0)
    for position in range(relaxation.n_blocks[i]):
        lanes = blocks[position] * LANES
        store(reduced, lanes, load(reduced, lanes) - change)
        x = approx_exp(load(reduced, lanes), exp_scale)
        store(ascent.column_mass, lanes, load(ascent.column_mass, lanes) + x)


@inline
def _update_columns(relaxation: Relaxation, ascent: Ascent) -> None:
    width = relaxation.layout.width
    log_scale, exp_scale = floats(ascent.log_scale) * CELL_WEIGHT, floats(ascent.exp_scale) / CELL_WEIGHT
    v = at(relaxation.duals, relaxation.v_at)
    for lanes in range(0, width, LANES):
        mass = load(ascent.column_mass, lanes) + SLACK_WEIGHT * approx_exp(0 - load(v, lanes), exp_scale)
        change = approx_log(mass, log_scale)
        store(v, lanes, load(v, lanes) + change)
        store(ascent.column_mass, lanes, 0)
        for row in range(relaxation.n_rows):
            cell = relaxation.rows[row] * width + lanes
            store(ascent.reduced_profit, cell, load(ascent.reduced_profit, cell) - change)
