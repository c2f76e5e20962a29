"""The kernels of column generation: the relaxation on the *active* cells, and the values of all cells.

Values and shares are doubled, as those of `star_types` are. docs/large-graphs.md has the proof.
"""

from __future__ import annotations

from gedsearch.core.arrays import Float32s, Int32s, Int64s
from gedsearch.kernels.exact.ascent import Ascent, set_temperature
from gedsearch.kernels.exact.layout import MINUS_INFINITY
from gedsearch.kernels.exact.packed_ascent import sweep_packed
from gedsearch.kernels.exact.packing import Packing, cell_of, is_packed, pack
from gedsearch.kernels.exact.relaxation import MAX_CELL_PROFIT
from gedsearch.kernels.filters.assignment import best_matching
from gedsearch.kernels.problem import Problem, arc_profit, degree, node_profit
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.simd import LANES
from gedsearch.kernels.runtime.structs import Struct, at

# All in `ActiveCells.unit`, and tuned on planted pairs. A cell with less slack than this under BRANCH is
# valued link by link.
_LITTLE_SLACK = 1.1
# A cell is activated if its reduced profit, or that of a link to it, is within so much of 0.
_CELL_MARGIN, _LINK_MARGIN = 0.1, 0.2


class SavedDuals(Struct):
    """Copies of these fields of a `Packing`."""

    n_tiles: int
    row: Int32s
    column: Int32s
    n_alphas: Int32s
    dual_start: Int32s
    duals: Float32s


class ActiveCells(Struct):
    """`packing` holds the active cells, each with all its arcs. Floats count in `unit`.

    `offer`, which is never negative, and the values in `Problem.matrix` are laid out as the packing's
    `cell_profit`. u and v are held as what they have above `row_floor` and `column_floor`. `shares` and
    `covers` are scratch for one cell.
    """

    packing: Packing
    ascent: Ascent
    unit: float
    offer: Float32s
    row_floor: Float32s
    column_floor: Float32s
    shares: Int64s
    covers: Int64s


@kernel
def value_row(problem: Problem, active: ActiveCells, i: int) -> None:
    """Turn the values of BRANCH into values under the offers."""
    for k in range(problem.target.n_nodes):
        cell, n_links = cell_of(active.packing, i, k), _most_links(problem, i, k)
        value = min(problem.matrix[cell] + n_links * _as_ticks(active, active.offer[cell]), 2 * problem.total)
        if active.offer[cell] * n_links < _LITTLE_SLACK:
            value = min(value, _value(problem, active, i, k, -1))
        problem.matrix[cell] = value


@kernel
def value_active_cells(problem: Problem, active: ActiveCells) -> None:
    packing = active.packing
    for place in range(packing.n_tiles * LANES):
        i, k = packing.row[place], packing.column[place]
        if i < problem.source.n_nodes:
            problem.matrix[cell_of(packing, i, k)] = _value(problem, active, i, k, place)


@inline
def _most_links(problem: Problem, i: int, k: int) -> int:
    return min(degree(problem.source, i), degree(problem.target, k))


@inline
def _as_ticks(active: ActiveCells, value: float) -> int:
    """An odd function, so that what one end of a link gains the other loses. A NaN gives 0."""
    return int(max(-2.0, min(value, 2.0)) * active.unit) if value == value else 0


@inline
def _share(problem: Problem, active: ActiveCells, p: int, q: int, difference: float) -> int:
    profit = arc_profit(problem, p, q)
    return profit + max(-profit, min(_as_ticks(active, difference), profit))


@step
def _value(problem: Problem, active: ActiveCells, i: int, k: int, place: int) -> int:
    """Twice the node profit, plus a cover of the shares as in `certificate`. `place` is -1 if inactive."""
    source, target, packing, offer = problem.source, problem.target, active.packing, active.offer
    shares, alphas, betas = active.shares, active.covers, at(active.covers, degree(source, i))
    n_alphas, n_betas, tile, lane = degree(source, i), degree(target, k), place // LANES, place % LANES
    for beta in range(n_betas):
        betas[beta] = 0
    for alpha in range(n_alphas):
        p, proposed = source.start[i] + alpha, 2.0 * (n_alphas <= n_betas)
        if place >= 0 and n_betas:
            proposed = packing.duals[packing.dual_start[tile] + alpha * LANES + lane]
        cover = 2 * max(0, _as_ticks(active, proposed))
        for beta in range(n_betas):
            q = target.start[k] + beta
            far = cell_of(packing, source.head[p], target.head[q])
            difference = offer[cell_of(packing, i, k)] - offer[far]
            if place >= 0 and is_packed(packing, source.head[p], target.head[q]):
                link = packing.link_start[tile] + (alpha * packing.n_betas[tile] + beta) * LANES + lane
                difference = packing.link_dual[link] - packing.link_dual[packing.other_end[link]]
            shares[alpha * n_betas + beta] = share = _share(problem, active, p, q, difference)
            betas[beta] = max(betas[beta], share - cover)
    value = 2 * node_profit(problem, i, k)
    for alpha in range(n_alphas):
        alphas[alpha] = 0
        for beta in range(n_betas):
            alphas[alpha] = max(alphas[alpha], shares[alpha * n_betas + beta] - betas[beta])
        value = min(value + alphas[alpha], 2 * problem.total)
    for beta in range(n_betas):
        cover = 0
        for alpha in range(n_alphas):
            cover = max(cover, shares[alpha * n_betas + beta] - alphas[alpha])
        value = min(value + cover, 2 * problem.total)
    return max(0, value)


@kernel
def repack(problem: Problem, active: ActiveCells, saved: SavedDuals) -> bool:
    """Pack the active cells, and give back the duals that were saved. False if there is no room."""
    packing = active.packing
    if not pack(problem, packing, active.unit):
        return False
    for dual in range(packing.dual_start[0]):
        packing.duals[dual] = saved.duals[dual]
    for place in range(packing.n_tiles * LANES):
        if packing.row[place] < problem.source.n_nodes:
            _start_cell(problem, active, place)
    for place in range(saved.n_tiles * LANES):
        i, k = saved.row[place], saved.column[place]
        if i < problem.source.n_nodes and _most_links(problem, i, k):
            for arc in range(degree(problem.source, i) + degree(problem.target, k)):
                dual = _dual_at(
                    packing, packing.place[cell_of(packing, i, k)], arc, degree(problem.source, i)
                )
                packing.duals[dual] = saved.duals[_dual_at(saved, place, arc, degree(problem.source, i))]
    return True


@inline
def _dual_at(tiles: Packing | SavedDuals, place: int, arc: int, n_alphas: int) -> int:
    """Of a cell's arcs, the first `n_alphas` are the source's."""
    position = arc if arc < n_alphas else arc - n_alphas + tiles.n_alphas[place // LANES]
    return int(tiles.dual_start[place // LANES] + position * LANES + place % LANES)


@inline
def _start_cell(problem: Problem, active: ActiveCells, place: int) -> None:
    """A link to an inactive cell has one end, with its share as profit. Duals cover the shares."""
    source, target, packing, offer = problem.source, problem.target, active.packing, active.offer
    i, k, tile = packing.row[place], packing.column[place], place // LANES
    n_alphas, n_betas = degree(source, i), degree(target, k)
    for alpha in range(n_alphas):
        for beta in range(n_betas):
            p, q = source.start[i] + alpha, target.start[k] + beta
            far = cell_of(packing, source.head[p], target.head[q])
            difference = offer[cell_of(packing, i, k)] - offer[far]
            share = _share(problem, active, p, q, difference) / (2 * active.unit)
            dual = _dual_at(packing, place, alpha if n_alphas <= n_betas else n_alphas + beta, n_alphas)
            packing.duals[dual] = max(packing.duals[dual], share)
            if not is_packed(packing, source.head[p], target.head[q]):
                link = (
                    packing.link_start[tile] + (alpha * packing.n_betas[tile] + beta) * LANES + place % LANES
                )
                # No tile reaches the entry at `room`, so its dual stays 0.
                packing.link[link], packing.other_end[link] = share if share else MINUS_INFINITY, packing.room


@kernel
def activate(problem: Problem, active: ActiveCells) -> int:
    """Activate the cells that are within a margin. Returns about how many links and duals that adds."""
    source, target, packing, added = problem.source, problem.target, active.packing, 0
    v, factor = at(packing.duals, packing.v_at), 0.5 / active.unit
    for i in range(source.n_nodes):
        values, u = at(problem.matrix, i * packing.width), packing.duals[i] + active.row_floor[i]
        for k in range(target.n_nodes):
            if values[k] * factor - u - v[k] - active.column_floor[k] > -_CELL_MARGIN:
                added += _activate(problem, active, i, k)
    for tile in range(packing.n_tiles):
        for entry in range(packing.n_alphas[tile] * packing.n_betas[tile] * LANES):
            link, place = packing.link_start[tile] + entry, tile * LANES + entry % LANES
            is_one_ended = packing.other_end[link] == packing.room
            if is_one_ended and packing.link[link] - packing.link_dual[link] > -_LINK_MARGIN:
                p = source.start[packing.row[place]] + entry // LANES // packing.n_betas[tile]
                q = target.start[packing.column[place]] + entry // LANES % packing.n_betas[tile]
                added += _activate(problem, active, source.head[p], target.head[q])
    return added


@step
def _activate(problem: Problem, active: ActiveCells, i: int, k: int) -> int:
    if is_packed(active.packing, i, k):
        return 0
    profit = node_profit(problem, i, k) / active.unit - active.row_floor[i] - active.column_floor[k]
    active.packing.cell_profit[cell_of(active.packing, i, k)] = max(
        -MAX_CELL_PROFIT, min(profit, MAX_CELL_PROFIT)
    )
    return (degree(problem.source, i) + 1) * (degree(problem.target, k) + 1)


@kernel
def sweep_active_cells(active: ActiveCells, since_packing: int) -> None:
    """At the ascent's `temperature`."""
    set_temperature(active.ascent, active.ascent.temperature)
    sweep_packed(active.packing, active.ascent, since_packing / (since_packing + 2))


@kernel
def match_values(problem: Problem, size: int, stride: int) -> None:
    best_matching(problem.matcher, problem.matrix, stride, size, size)
