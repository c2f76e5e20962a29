"""Choose the cell to branch on, by pseudo-costs. Any free cell would be a valid choice.

Fixing a cell changes its x by 1 - x, and forbidding it by x. The *pseudo-cost* of a row or a column, for
either branch, is how much the bound has risen for each unit of such change in its cells.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Floats, Int32s
from gedsearch.kernels.exact.ascent import CELL_WEIGHT, Ascent
from gedsearch.kernels.exact.relaxation import Relaxation, is_free
from gedsearch.kernels.problem import Adjacency, Capacity, Problem, degree
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import approx_exp, extract, floats
from gedsearch.kernels.runtime.structs import Struct, zeros

FIXING, FORBIDDING = range(2)
# All weights here were tuned for the fewest sweeps on hard pairs of molecules and proteins.
# A column begins as if it had had one unit of change at this share of the mean pseudo-cost.
_UNTRIED_SHARE = 0.7
# In `Layout.unit`: the least rise that a branch is expected to give.
_LEAST_RISE = 0.01


class PseudoCosts(Struct):
    """`rise` and `change` are sums, with an entry for either branch: of all cells, each row, and each column.

    The others are scratch by target node: the sum of its squared x, its likeliest row or -1, and that x.
    """

    columns_at: int
    rise: Floats
    change: Floats
    certainty: Float32s
    likeliest: Int32s
    fraction: Float32s


def new_pseudo_costs(capacity: Capacity) -> PseudoCosts:
    return PseudoCosts(
        **zeros(np.float64, 2 * (1 + capacity.source_nodes + capacity.target_nodes), "rise change"),
        **zeros(np.float32, capacity.target_nodes, "certainty fraction"),
        likeliest=np.zeros(capacity.target_nodes, np.int32),
    )


@inline
def reset_pseudo_costs(problem: Problem, costs: PseudoCosts) -> None:
    costs.columns_at = 2 + 2 * problem.source.n_nodes
    for entry in range(costs.columns_at + 2 * problem.target.n_nodes):
        costs.rise[entry], costs.change[entry] = (0.1, 0.2) if entry < 2 else (0.0, 0.0)


@inline
def record_rise(costs: PseudoCosts, i: int, k: int, branch: int, x: float, rise: float) -> None:
    for entry in (branch, 2 + 2 * i + branch, costs.columns_at + 2 * k + branch):
        costs.rise[entry] += rise
        costs.change[entry] += 1 - x if branch == FIXING else x


@inline
def _pseudo_cost(costs: PseudoCosts, i: int, k: int, branch: int) -> float:
    row, column = 2 + 2 * i + branch, costs.columns_at + 2 * k + branch
    mean = costs.rise[branch] / costs.change[branch]
    of_column = (costs.rise[column] + _UNTRIED_SHARE * mean) / (costs.change[column] + 1)
    return float(of_column * (costs.rise[row] + mean) / (costs.change[row] + 1))


@step
def choose_column(problem: Problem, relaxation: Relaxation, ascent: Ascent, costs: PseudoCosts) -> int:
    """The target node whose `likeliest` cell promises the greatest product of rises in its two branches.

    Until pseudo-costs are known, the column's shape decides. It scores by being fractional, by having few
    likely rows, and by the uncertain neighbours it would settle. Choosing among rows gave larger trees.
    """
    best, best_column = -1.0, -1
    for k in range(problem.target.n_nodes):
        _describe_column(relaxation, ascent, costs, k)
    for k in range(problem.target.n_nodes):
        i, x, certainty = costs.likeliest[k], costs.fraction[k], costs.certainty[k]
        if i >= 0:
            doubt = min(1.0, 2 * (1 - certainty))
            score = (doubt * _influence(problem.target, costs, k) * (certainty + 1e-3) ** 0.3) ** 0.4
            score *= _pseudo_cost(costs, i, k, FIXING) * (1 - x) + _LEAST_RISE
            score *= _pseudo_cost(costs, i, k, FORBIDDING) * x + _LEAST_RISE
            if score > best or best_column < 0:
                best, best_column = score, k
    return best_column


@inline
def _describe_column(relaxation: Relaxation, ascent: Ascent, costs: PseudoCosts, k: int) -> None:
    costs.likeliest[k], squares, largest = -1, 0.0, -1.0
    for row in range(relaxation.n_rows):
        cell = relaxation.rows[row] * relaxation.layout.width + relaxation.layout.node_lane[k]
        if is_free(relaxation, cell):
            reduced = floats(ascent.reduced_profit[cell])
            x = min(0.98, extract(approx_exp(reduced, ascent.exp_scale / CELL_WEIGHT), 0))
            squares += x * x
            if x > largest:
                costs.likeliest[k], largest = relaxation.rows[row], x
    costs.certainty[k], costs.fraction[k] = min(0.999, squares), max(0.02, largest)


@inline
def _influence(target: Adjacency, costs: PseudoCosts, k: int) -> float:
    """Of its free neighbours, by their uncertainty and by their other free neighbours."""
    influence = 0.01
    for arc in range(target.start[k], target.start[k + 1]):
        l = target.head[arc]
        if costs.likeliest[l] >= 0:
            influence += (1 - costs.certainty[l]) * (1.0 if degree(target, l) > 1 else 0.3) - 0.3
            for onward in range(target.start[l], target.start[l + 1]):
                influence += 0.3 * (costs.likeliest[target.head[onward]] >= 0)
    return influence
