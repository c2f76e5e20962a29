"""The search tree: choose a cell, fix it, and later come back to forbid it and all cells symmetric to it."""

from __future__ import annotations

import numpy as np

from gedsearch.arrays import Float32s, Floats, Int32s, Int64s
from gedsearch.kernels.ascent import CELL_WEIGHT, Ascent
from gedsearch.kernels.jit import inline, step
from gedsearch.kernels.lanes import LANES, floats, load, rough_exp, store, total, where
from gedsearch.kernels.layout import most_links
from gedsearch.kernels.problem import Capacity, Problem, degree
from gedsearch.kernels.relaxation import Relaxation, alive_lanes, blocks_of, fix, forbid, is_alive
from gedsearch.kernels.structs import Struct, at, zeros
from gedsearch.kernels.symmetry import Symmetries, find_orbit, new_symmetries

_MOST_SAVED = 24_000_000


class Tree(Struct):
    """Frame d holds the relaxation as it was before the d-th cell was fixed; frame 0 holds the root."""

    depth: int
    room: int
    RULE: int
    W0: float
    W1: float
    W2: float
    W3: float
    W4: float
    W5: float
    saved_floats: Float32s
    saved_ticks: Int64s
    fixed_profit: Int64s
    temperature: Floats
    row: Int32s
    lane: Int32s
    is_fixed: Int32s
    mass: Float32s
    failures: Float32s
    sources: Symmetries
    targets: Symmetries


def new_tree(capacity: Capacity) -> Tree:
    frames = min(capacity.source_nodes, capacity.target_nodes) + 2
    room = min(frames * (most_links(capacity) + 2 * capacity.cells), _MOST_SAVED)
    return Tree(
        room=room,
        **zeros(np.float32, room, "saved_floats"),
        **zeros(np.int64, min(frames * capacity.cells, room), "saved_ticks"),
        **zeros(np.int64, frames, "fixed_profit"),
        temperature=np.zeros(frames, np.float64),
        **zeros(np.int32, frames, "row lane"),
        is_fixed=np.zeros(capacity.nodes, np.int32),
        **zeros(np.float32, capacity.nodes, "mass failures"),
        sources=new_symmetries(capacity.source_nodes, capacity.source_edges),
        targets=new_symmetries(capacity.target_nodes, capacity.target_edges),
    )


@inline
def has_room(problem: Problem, relaxation: Relaxation, tree: Tree) -> bool:
    return (tree.depth + 2) * (
        relaxation.n_duals + problem.source.n_nodes * relaxation.layout.width
    ) <= tree.room


@step
def exchange_frame(problem: Problem, relaxation: Relaxation, tree: Tree, saving: bool) -> None:
    """Save the relaxation in the frame at the present depth, or restore it from there."""
    n_cells = problem.source.n_nodes * relaxation.layout.width
    duals = at(tree.saved_floats, tree.depth * (relaxation.n_duals + n_cells))
    worth, ticks = at(duals, relaxation.n_duals), at(tree.saved_ticks, tree.depth * n_cells)
    _copy(relaxation.duals, duals, relaxation.n_duals, saving)
    _copy(relaxation.worth, worth, n_cells, saving)
    _copy(relaxation.worth_ticks, ticks, n_cells, saving)
    if saving:
        tree.fixed_profit[tree.depth] = relaxation.fixed_profit
    else:
        relaxation.fixed_profit = tree.fixed_profit[tree.depth]


@inline
def _copy(live, saved, count: int, saving: bool) -> None:
    origin, copy = (live, saved) if saving else (saved, live)
    for position in range(0, count, LANES):
        store(copy, position, load(origin, position))


@step
def descend(problem: Problem, relaxation: Relaxation, ascent: Ascent, tree: Tree) -> None:
    i, lane = _choose_cell(problem, relaxation, ascent, tree)
    tree.depth += 1
    tree.row[tree.depth], tree.lane[tree.depth], tree.temperature[tree.depth] = i, lane, ascent.temperature
    exchange_frame(problem, relaxation, tree, True)
    fix(problem, relaxation, i, lane)


@step
def backtrack(problem: Problem, relaxation: Relaxation, ascent: Ascent, tree: Tree) -> None:
    """All node maps with the last fixed cell are dealt with, and so are their mirror images."""
    source, target, layout = problem.source, problem.target, relaxation.layout
    exchange_frame(problem, relaxation, tree, False)
    i, lane, ascent.temperature = tree.row[tree.depth], tree.lane[tree.depth], tree.temperature[tree.depth]
    relaxation.fixed[i] = -1
    tree.depth -= 1
    for j in range(source.n_nodes):
        tree.is_fixed[j] = relaxation.fixed[j] >= 0
    n_rows = find_orbit(source, tree.sources, i, tree.is_fixed)
    for k in range(target.n_nodes):
        tree.is_fixed[k] = 0
    for depth in range(1, tree.depth + 1):
        tree.is_fixed[layout.lane_node[tree.lane[depth]]] = 1
    n_lanes = find_orbit(target, tree.targets, layout.lane_node[lane], tree.is_fixed)
    for row in range(n_rows):
        for column in range(n_lanes):
            forbid(relaxation, tree.sources.orbit[row], layout.node_lane[tree.targets.orbit[column]])


@inline
def _choose_cell(problem: Problem, relaxation: Relaxation, ascent: Ascent, tree: Tree) -> tuple[int, int]:
    source, width = problem.source, relaxation.layout.width
    cold = floats(ascent.cold / CELL_WEIGHT)
    for row in range(relaxation.n_rows):
        i = relaxation.rows[row]
        squares = floats(0)
        for position in range(relaxation.n_blocks[i]):
            cell = i * width + blocks_of(relaxation, i)[position] * LANES
            x = rough_exp(load(ascent.odds, cell), cold)
            squares = squares + where(alive_lanes(relaxation, cell), x * x, 0)
        tree.mass[i] = min(1.0, total(squares))
    best, best_row = -1e30, relaxation.rows[0]
    for row in range(relaxation.n_rows):
        i = relaxation.rows[row]
        doubt, around, far = 1 - tree.mass[i], 0.0, 0.0
        for arc in range(relaxation.n_arcs[i]):
            j = source.head[relaxation.arcs[source.start[i] + arc]]
            around += (1 - tree.mass[j]) * (1.0 if degree(source, j) > 1 else tree.W0)
            far += relaxation.n_arcs[j] - 1
        score = min(1.0, doubt * tree.W4) * (0.01 + around + tree.W1 * far) * (tree.mass[i] + 1e-3) ** tree.W2
        if i == tree.row[tree.depth + 1]:
            score *= tree.W3
        if score > best:
            best, best_row = score, i
    best, best_lane = -1e30, -1
    for lane in range(width):
        odds = (
            ascent.odds[best_row * width + lane]
            + tree.W5 * ascent.temperature * relaxation.layout.lane_degree[lane]
        )
        if is_alive(relaxation, best_row * width + lane) and (best_lane < 0 or odds > best):
            best, best_lane = odds, lane
    return best_row, best_lane
