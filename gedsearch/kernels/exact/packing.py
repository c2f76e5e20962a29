"""The relaxation on its free cells alone, packed densely, for when most cells are forbidden.

A cell keeps only the duals of its *live* arcs: those with a link to another free cell. Cells are sorted by
their numbers of live arcs and cut into *tiles* of eight. A tile has a vector for each alpha, then one for
each beta, and a vector of links for each alpha and beta together. Nothing here is needed for a bound to be
valid.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Int32s
from gedsearch.kernels.exact.layout import MINUS_INFINITY
from gedsearch.kernels.filters.assignment import padded
from gedsearch.kernels.problem import Problem, arc_profit
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES
from gedsearch.kernels.runtime.structs import Struct, zeros

# Cells are sorted first by a colour of their row that its neighbours lack, so that a sweep passes all links
# between two rows the same way. Without that, trees took four times the sweeps. Each colour has tiles of its
# own, since the ascent oscillates if both ends of a link move at once. Higher colours and numbers of arcs
# than these are not told apart.
_N_COLOURS, _N_COUNTS = 6, 16
_N_KEYS = _N_COLOURS * _N_COUNTS**2


class Packing(Struct):
    """Cell (i, k) is at `i * width + node_lane[k]` of `cell_profit` and, if it is free, of `place`.

    Tile t has the places from `LANES * t`, and its duals and links from `dual_start[t]` and `link_start[t]`.
    Before those, `duals` holds u and from `v_at` on v. Padding has the row and column after the last, and the
    arc -1. `other_end` is where a link is held at its other cell. No array is longer than `room`.
    With `keeps_all_arcs`, every arc counts as live.
    """

    room: int
    keeps_all_arcs: int
    width: int
    node_lane: Int32s
    cell_profit: Float32s
    place: Int32s
    n_tiles: int
    v_at: int
    # Of each place.
    row: Int32s
    column: Int32s
    profit: Float32s
    reduced_profit: Float32s
    # Of each tile.
    n_alphas: Int32s
    n_betas: Int32s
    dual_start: Int32s
    link_start: Int32s
    # Of each dual.
    arc: Int32s
    is_used: Float32s
    duals: Float32s
    previous: Float32s
    # Of each end of a link.
    link: Float32s
    link_dual: Float32s
    other_end: Int32s
    # Scratch. `listed` has for each free cell its row, column, key, numbers of live arcs, and those arcs.
    listed: Int32s
    key_start: Int32s
    colour: Int32s
    is_live: Int32s
    mass: Float32s


def new_packing(nodes: int, room: int, node_lane: Int32s, cell_profit: Float32s) -> Packing:
    margin = 2 * (nodes + LANES)
    return Packing(
        room=room,
        node_lane=node_lane,
        cell_profit=cell_profit,
        **zeros(np.int32, len(cell_profit), "place"),
        **zeros(np.int32, room + margin, "row column n_alphas n_betas dual_start link_start"),
        **zeros(np.int32, room + margin, "arc other_end listed"),
        **zeros(np.float32, room + margin, "profit reduced_profit is_used duals previous link link_dual"),
        **zeros(np.int32, _N_KEYS + 1, "key_start"),
        **zeros(np.int32, nodes, "colour is_live"),
        **zeros(np.float32, margin, "mass"),
    )


@step
def pack(problem: Problem, packing: Packing, unit: float) -> bool:
    """Lay out the free cells, with link profits in `unit` and no duals yet. False if there is no room."""
    end = _list_cells(problem, packing)
    if end < 0 or not _cut_into_tiles(problem, packing, end):
        return False
    _join_links(problem, packing, end, unit)
    return True


@inline
def cell_of(packing: Packing, i: int, k: int) -> int:
    return int(i * packing.width + packing.node_lane[k])


@inline
def is_packed(packing: Packing, i: int, k: int) -> bool:
    return bool(packing.cell_profit[cell_of(packing, i, k)] > MINUS_INFINITY / 2)


@inline
def _list_cells(problem: Problem, packing: Packing) -> int:
    """Fill `listed` and count the keys. Returns the list's length, or -1."""
    source, target, listed, end = problem.source, problem.target, packing.listed, 0
    for key in range(_N_KEYS + 1):
        packing.key_start[key] = 0
    for i in range(source.n_nodes):
        taken = colour = 0
        for p in range(source.start[i], source.start[i + 1]):
            taken |= (source.head[p] < i) << packing.colour[source.head[p]]
        while taken >> colour & 1 and colour < _N_COLOURS - 1:
            colour += 1
        packing.colour[i] = colour
        for k in range(target.n_nodes):
            if not is_packed(packing, i, k):
                continue
            if end > packing.room:
                return -1
            first, n_arcs, cell = target.start[k], target.start[k + 1] - target.start[k], end
            end += 5
            for p in range(source.start[i], source.start[i + 1]):
                is_any = False
                for arc in range(n_arcs):
                    is_live = is_packed(packing, source.head[p], target.head[first + arc])
                    is_live |= packing.keeps_all_arcs != 0
                    packing.is_live[arc] |= is_live
                    is_any |= is_live
                listed[end] = p
                end += is_any
            n_alphas = end - cell - 5
            for arc in range(n_arcs):
                listed[end] = first + arc
                end += packing.is_live[arc]
                packing.is_live[arc] = 0
            n_betas = end - cell - 5 - n_alphas
            key = (colour * _N_COUNTS + min(n_alphas, _N_COUNTS - 1)) * _N_COUNTS + min(
                n_betas, _N_COUNTS - 1
            )
            listed[cell], listed[cell + 1], listed[cell + 2] = i, k, key
            listed[cell + 3], listed[cell + 4] = n_alphas, n_betas
            packing.key_start[key + 1] += 1
    return end


@inline
def _cut_into_tiles(problem: Problem, packing: Packing, end: int) -> bool:
    """Give each cell its place, which replaces its key in `listed`, and each tile its empty vectors."""
    listed, key_start = packing.listed, packing.key_start
    for key in range(1, _N_KEYS + 1):
        key_start[key] += key_start[key - 1]
        if key % (_N_KEYS // _N_COLOURS) == 0:
            key_start[key] = padded(key_start[key])
    packing.n_tiles = key_start[_N_KEYS] // LANES
    if key_start[_N_KEYS] > packing.room:
        return False
    for place in range(key_start[_N_KEYS]):
        packing.row[place], packing.column[place] = problem.source.n_nodes, problem.target.n_nodes
        packing.profit[place] = MINUS_INFINITY
    for tile in range(packing.n_tiles):
        packing.n_alphas[tile] = packing.n_betas[tile] = 0
    cell = 0
    while cell < end:
        i, k, place = listed[cell], listed[cell + 1], key_start[listed[cell + 2]]
        key_start[listed[cell + 2]] += 1
        packing.place[cell_of(packing, i, k)] = listed[cell + 2] = place
        packing.row[place], packing.column[place] = i, k
        packing.profit[place], tile = packing.cell_profit[cell_of(packing, i, k)], place // LANES
        packing.n_alphas[tile] = max(packing.n_alphas[tile], listed[cell + 3])
        packing.n_betas[tile] = max(packing.n_betas[tile], listed[cell + 4])
        cell += 5 + listed[cell + 3] + listed[cell + 4]
    packing.v_at = padded(problem.source.n_nodes + 1)
    n_duals, n_links = packing.v_at + padded(problem.target.n_nodes + 1), 0
    for tile in range(packing.n_tiles):
        packing.dual_start[tile], packing.link_start[tile] = n_duals, n_links
        n_duals += LANES * (packing.n_alphas[tile] + packing.n_betas[tile])
        n_links += LANES * packing.n_alphas[tile] * packing.n_betas[tile]
        if max(n_duals, n_links) > packing.room:
            return False
    packing.dual_start[packing.n_tiles] = n_duals
    for dual in range(n_duals):
        packing.arc[dual], packing.is_used[dual], packing.duals[dual], packing.previous[dual] = -1, 0, 0, 0
    for link in range(n_links):
        packing.link[link], packing.other_end[link] = MINUS_INFINITY, 0
    return True


@inline
def _join_links(problem: Problem, packing: Packing, end: int, unit: float) -> None:
    """Each cell notes its arcs, and is then joined to its neighbours in earlier rows."""
    source, target, listed, cell, factor = problem.source, problem.target, packing.listed, 0, 1 / unit
    while cell < end:
        place, n_alphas, n_betas = listed[cell + 2], listed[cell + 3], listed[cell + 4]
        tile, lane = place // LANES, place % LANES
        for arc in range(n_alphas + n_betas):
            position = arc if arc < n_alphas else arc - n_alphas + packing.n_alphas[tile]
            dual = packing.dual_start[tile] + position * LANES + lane
            packing.arc[dual], packing.is_used[dual] = listed[cell + 5 + arc], 1
        for alpha in range(n_alphas):
            p = listed[cell + 5 + alpha]
            for beta in range(n_betas if source.head[p] < listed[cell] else 0):
                q = listed[cell + 5 + n_alphas + beta]
                if is_packed(packing, source.head[p], target.head[q]):
                    here = packing.link_start[tile] + (alpha * packing.n_betas[tile] + beta) * LANES + lane
                    far = packing.place[cell_of(packing, source.head[p], target.head[q])]
                    there = _find_link(packing, far, source.reverse[p], target.reverse[q])
                    packing.other_end[here], packing.other_end[there] = there, here
                    profit = arc_profit(problem, p, q)
                    packing.link[here] = packing.link[there] = profit * factor if profit else MINUS_INFINITY
        cell += 5 + n_alphas + n_betas


@inline
def _find_link(packing: Packing, place: int, p: int, q: int) -> int:
    tile, lane = place // LANES, place % LANES
    first, alpha, beta = packing.dual_start[tile] + lane, 0, 0
    while packing.arc[first + alpha * LANES] != p:
        alpha += 1
    while packing.arc[first + (packing.n_alphas[tile] + beta) * LANES] != q:
        beta += 1
    return int(packing.link_start[tile] + (alpha * packing.n_betas[tile] + beta) * LANES + lane)
