"""The sweep of `ascent` on a `Packing`, and the way of the duals there and back."""

from __future__ import annotations

from gedsearch.core.arrays import Float32s
from gedsearch.kernels.exact.ascent import CELL_WEIGHT, SLACK_WEIGHT, Ascent, add_momentum
from gedsearch.kernels.exact.packing import Packing, cell_of
from gedsearch.kernels.exact.relaxation import Relaxation
from gedsearch.kernels.problem import Problem
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, Vector, approx_exp, approx_log, floats, gather, load, store
from gedsearch.kernels.runtime.structs import at


@step
def sweep_packed(packing: Packing, ascent: Ascent, momentum: float) -> None:
    for dual in range(0, packing.dual_start[packing.n_tiles], LANES):
        add_momentum(packing.duals, packing.previous, dual, floats(momentum))
    for tile in range(packing.n_tiles):
        _update_link_duals(packing, tile)
    for tile in range(packing.n_tiles):
        _update_tile(packing, ascent, tile)
        _update_link_duals(packing, tile)
    _normalise(packing, ascent, False)
    _normalise(packing, ascent, True)


@inline
def _update_link_duals(packing: Packing, tile: int) -> None:
    duals, link = at(packing.duals, packing.dual_start[tile]), packing.link_start[tile]
    n_alphas, n_duals = packing.n_alphas[tile], packing.n_alphas[tile] + packing.n_betas[tile]
    for alpha in range(n_alphas):
        for beta in range(n_alphas, n_duals):
            store(packing.link_dual, link, load(duals, alpha * LANES) + load(duals, beta * LANES))
            link += LANES


@inline
def _update_tile(packing: Packing, ascent: Ascent, tile: int) -> None:
    """As in `ascent`."""
    duals, is_used = (
        at(packing.duals, packing.dual_start[tile]),
        at(packing.is_used, packing.dual_start[tile]),
    )
    first, n_alphas, n_betas = packing.link_start[tile], packing.n_alphas[tile], packing.n_betas[tile]
    betas, levels, net_profits = at(duals, n_alphas * LANES), ascent.levels, ascent.net_profits
    log_scale, exp_scale = floats(ascent.log_scale), floats(ascent.exp_scale)
    level = load(packing.profit, tile * LANES) - gather(packing.duals, packing.row, tile * LANES)
    level = level - gather(at(packing.duals, packing.v_at), packing.column, tile * LANES)
    for dual in range(n_alphas + n_betas):
        level = level + load(duals, dual * LANES)

    link = 0
    for arc in range(n_alphas):
        alpha = load(duals, arc * LANES)
        mass = SLACK_WEIGHT * approx_exp(0 - alpha, exp_scale)
        for other in range(n_betas):
            net = load(packing.link, first + link) - load(betas, other * LANES)
            net = net - gather(packing.link_dual, packing.other_end, first + link)
            store(net_profits, link, net)
            mass = mass + approx_exp(net - alpha, exp_scale)
            link += LANES
        store(levels, arc * LANES, approx_log(mass, log_scale))
    level = _equalise(duals, is_used, levels, n_alphas, level)

    for arc in range(n_betas):
        mass = SLACK_WEIGHT * approx_exp(0 - load(betas, arc * LANES), exp_scale)
        for other in range(n_alphas):
            net = load(net_profits, (other * n_betas + arc) * LANES)
            mass = mass + approx_exp(net - load(duals, other * LANES), exp_scale)
        store(levels, arc * LANES, approx_log(mass, log_scale))
    level = _equalise(betas, at(is_used, n_alphas * LANES), levels, n_betas, level)
    store(packing.reduced_profit, tile * LANES, level)


@inline
def _equalise(duals: Float32s, is_used: Float32s, levels: Float32s, count: int, reduced: Vector) -> Vector:
    """Bring the levels of some constraints and of their cells to their mean. Returns the reduced profits."""
    level, weight = reduced, floats(CELL_WEIGHT)
    for dual in range(0, count * LANES, LANES):
        level, weight = level + load(levels, dual) * load(is_used, dual), weight + load(is_used, dual)
    level = level / weight
    for dual in range(0, count * LANES, LANES):
        store(duals, dual, load(duals, dual) + (load(levels, dual) - level) * load(is_used, dual))
    return level * CELL_WEIGHT


@step
def _normalise(packing: Packing, ascent: Ascent, by_columns: bool) -> None:
    """Set u so that each row's x and slack add up to 1, or v likewise."""
    log_scale, exp_scale = floats(ascent.log_scale * CELL_WEIGHT), floats(ascent.exp_scale / CELL_WEIGHT)
    line, duals = (
        (packing.column, at(packing.duals, packing.v_at)) if by_columns else (packing.row, packing.duals)
    )
    n_lines = packing.dual_start[0] - packing.v_at if by_columns else packing.v_at
    mass, x = packing.mass, ascent.levels
    for lines in range(0, n_lines, LANES):
        store(mass, lines, SLACK_WEIGHT * approx_exp(0 - load(duals, lines), exp_scale))
    for places in range(0, packing.n_tiles * LANES, LANES):
        store(x, 0, approx_exp(load(packing.reduced_profit, places), exp_scale))
        for lane in range(LANES):
            mass[line[places + lane]] += x[lane]
    for lines in range(0, n_lines, LANES):
        store(mass, lines, approx_log(load(mass, lines), log_scale))
        store(duals, lines, load(duals, lines) + load(mass, lines))
    for places in range(0, packing.n_tiles * LANES, LANES):
        store(
            packing.reduced_profit, places, load(packing.reduced_profit, places) - gather(mass, line, places)
        )


@step
def copy_duals(
    problem: Problem, relaxation: Relaxation, ascent: Ascent, packing: Packing, is_back: bool
) -> None:
    """From the relaxation to its packing, or back."""
    layout = relaxation.layout
    for i in range(problem.source.n_nodes):
        _copy_dual(relaxation, ascent, packing, relaxation.u_at + i, i, is_back)
    for k in range(problem.target.n_nodes):
        _copy_dual(
            relaxation, ascent, packing, relaxation.v_at + layout.node_lane[k], packing.v_at + k, is_back
        )
    for place in range(packing.n_tiles * LANES):
        i, k, tile = packing.row[place], packing.column[place], place // LANES
        if i == problem.source.n_nodes:
            continue
        if is_back:
            ascent.reduced_profit[cell_of(packing, i, k)] = packing.reduced_profit[place]
        for position in range(packing.n_alphas[tile] + packing.n_betas[tile]):
            dual = packing.dual_start[tile] + position * LANES + place % LANES
            arc = packing.arc[dual]
            if arc < 0:
                continue
            if position < packing.n_alphas[tile]:
                home = arc * layout.width + layout.node_lane[k]
            else:
                home = relaxation.beta_at + i * layout.n_slots + layout.arc_slot[arc]
            _copy_dual(relaxation, ascent, packing, home, dual, is_back)


@inline
def _copy_dual(
    relaxation: Relaxation, ascent: Ascent, packing: Packing, home: int, dual: int, is_back: bool
) -> None:
    if is_back:
        relaxation.duals[home], ascent.previous[home] = packing.duals[dual], packing.previous[dual]
    else:
        packing.duals[dual], packing.previous[dual] = relaxation.duals[home], ascent.previous[home]
