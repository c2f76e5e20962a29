"""The search tree: fix a cell, and later come back to forbid it and all cells symmetric to it.

This is orbital branching; docs/solver.md shows why it loses no node map that matters.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Floats, Int32s, Int64s
from gedsearch.kernels.exact.ascent import Ascent
from gedsearch.kernels.exact.branching import (
    FIXING,
    FORBIDDING,
    PseudoCosts,
    choose_column,
    new_pseudo_costs,
    record_rise,
)
from gedsearch.kernels.exact.layout import max_links
from gedsearch.kernels.exact.relaxation import Relaxation, fix, forbid
from gedsearch.kernels.exact.symmetry import Symmetries, find_orbit, new_symmetries
from gedsearch.kernels.problem import Capacity, Problem
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, load, store
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# A memory budget: about 100 MB of floats for all frames of a tree. A tree that needs more stops.
_MAX_SAVED_FLOATS = 24_000_000


class Tree(Struct):
    """Frame d holds the relaxation as it was before cell `(row[d], lane[d])` was fixed; frame 0 the root.

    `bound` and `fraction` are that relaxation's unrounded bound and the cell's x. The present node is a
    branch of frame `parent`, or the root if that is 0. `float_capacity` is the length of `saved_floats`.
    """

    depth: int
    parent: int
    float_capacity: int
    saved_floats: Float32s
    saved_ticks: Int64s
    fixed_profit: Int64s
    bound: Int64s
    fraction: Floats
    row: Int32s
    lane: Int32s
    is_fixed: Int32s
    pseudo_costs: PseudoCosts
    sources: Symmetries
    targets: Symmetries


def new_tree(capacity: Capacity) -> Tree:
    frames = min(capacity.source_nodes, capacity.target_nodes) + 2
    float_capacity = min(
        frames * (max_links(capacity) + capacity.cells + 3 * LANES + capacity.source_nodes), _MAX_SAVED_FLOATS
    )
    return Tree(
        float_capacity=float_capacity,
        **zeros(np.float32, float_capacity, "saved_floats"),
        **zeros(np.int64, min(frames * capacity.cells, float_capacity), "saved_ticks"),
        **zeros(np.int64, frames, "fixed_profit bound"),
        fraction=np.zeros(frames, np.float64),
        **zeros(np.int32, frames, "row lane"),
        is_fixed=np.zeros(capacity.nodes, np.int32),
        pseudo_costs=new_pseudo_costs(capacity),
        sources=new_symmetries(capacity.source_nodes, capacity.source_edges),
        targets=new_symmetries(capacity.target_nodes, capacity.target_edges),
    )


@inline
def has_room(problem: Problem, relaxation: Relaxation, tree: Tree) -> bool:
    frame_floats = relaxation.n_duals + problem.source.n_nodes * relaxation.layout.width
    return (tree.depth + 2) * frame_floats <= tree.float_capacity


def copy_branch(
    problem: Problem,
    relaxation: Relaxation,
    tree: Tree,
    depth: int,
    other_relaxation: Relaxation,
    other: Tree,
) -> bool:
    """Give another solver of the same pair the path down to `depth`, and that frame; False if it lacks room.

    Its next `backtrack` then enters the branch that forbids the cell fixed at `depth`.
    """
    n_cells = problem.source.n_nodes * relaxation.layout.width
    n_floats = relaxation.n_duals + n_cells
    if (depth + 1) * n_floats > other.float_capacity:
        return False
    n_entries = tree.pseudo_costs.columns_at + 2 * problem.target.n_nodes
    floats, ticks = (slice(depth * size, (depth + 1) * size) for size in (n_floats, n_cells))
    other.saved_floats[floats], other.saved_ticks[ticks] = tree.saved_floats[floats], tree.saved_ticks[ticks]
    other.fixed_profit[depth], other.bound[depth] = tree.fixed_profit[depth], tree.bound[depth]
    other.fraction[depth] = tree.fraction[depth]
    other.pseudo_costs.rise[:n_entries] = tree.pseudo_costs.rise[:n_entries]
    other.pseudo_costs.change[:n_entries] = tree.pseudo_costs.change[:n_entries]
    path = slice(1, depth + 1)
    other.depth, other.row[path], other.lane[path] = depth, tree.row[path], tree.lane[path]
    other_relaxation.fixed[:] = -1
    other_relaxation.fixed[tree.row[path]] = relaxation.layout.lane_node[tree.lane[path]]
    return True


@step
def save_frame(problem: Problem, relaxation: Relaxation, tree: Tree) -> None:
    n_cells, depth = problem.source.n_nodes * relaxation.layout.width, tree.depth
    saved = at(tree.saved_floats, depth * (relaxation.n_duals + n_cells))
    _copy(relaxation.duals, saved, relaxation.n_duals)
    _copy(relaxation.cell_profit, at(saved, relaxation.n_duals), n_cells)
    _copy(relaxation.cell_ticks, at(tree.saved_ticks, depth * n_cells), n_cells)
    tree.fixed_profit[depth] = relaxation.fixed_profit


@step
def restore_frame(problem: Problem, relaxation: Relaxation, tree: Tree) -> None:
    n_cells, depth = problem.source.n_nodes * relaxation.layout.width, tree.depth
    saved = at(tree.saved_floats, depth * (relaxation.n_duals + n_cells))
    _copy(saved, relaxation.duals, relaxation.n_duals)
    _copy(at(saved, relaxation.n_duals), relaxation.cell_profit, n_cells)
    _copy(at(tree.saved_ticks, depth * n_cells), relaxation.cell_ticks, n_cells)
    relaxation.fixed_profit, tree.parent = tree.fixed_profit[depth], depth


@inline
def _copy(origin: Float32s | Int64s, destination: Float32s | Int64s, count: int) -> None:
    for position in range(0, count, LANES):
        store(destination, position, load(origin, position))


@step
def descend(problem: Problem, relaxation: Relaxation, ascent: Ascent, tree: Tree, bound: int) -> None:
    k = choose_column(problem, relaxation, ascent, tree.pseudo_costs)
    tree.depth = tree.parent = depth = tree.depth + 1
    tree.row[depth], tree.lane[depth] = tree.pseudo_costs.likeliest[k], relaxation.layout.node_lane[k]
    tree.bound[depth], tree.fraction[depth] = bound, tree.pseudo_costs.fraction[k]
    save_frame(problem, relaxation, tree)
    fix(problem, relaxation, tree.row[depth], tree.lane[depth])


@inline
def record_bound(relaxation: Relaxation, tree: Tree, bound: int) -> None:
    """Learn from the present node's last bound."""
    if tree.parent:
        parent, branch = tree.parent, FIXING if tree.parent == tree.depth else FORBIDDING
        rise = max(0, bound - tree.bound[parent]) / relaxation.layout.unit
        k = relaxation.layout.lane_node[tree.lane[parent]]
        record_rise(tree.pseudo_costs, tree.row[parent], k, branch, tree.fraction[parent], rise)


@step
def backtrack(problem: Problem, relaxation: Relaxation, tree: Tree) -> None:
    """Undo the last fixing, whose subtree is exhausted, and forbid the orbit of its cell."""
    source, target, layout = problem.source, problem.target, relaxation.layout
    restore_frame(problem, relaxation, tree)
    i, lane = tree.row[tree.depth], tree.lane[tree.depth]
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
