"""Choose the cell to branch on, by pseudo-costs. Any free cell would be a valid choice.

Fixing a cell changes its x by 1 - x, and forbidding it by x. The *pseudo-cost* of a row or a column, for
either branch, is how much the bound has risen for each unit of such change in its cells.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Float32s, Floats, Int32s
from gedsearch.kernels.exact.ascent import CELL_WEIGHT, Ascent
from gedsearch.kernels.exact.relaxation import Relaxation, is_free
from gedsearch.kernels.problem import Capacity, Problem, degree
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, approx_exp, extract, floats
from gedsearch.kernels.runtime.structs import Struct, zeros

FIXING, FORBIDDING = range(2)
# All weights here were tuned for the fewest sweeps on hard pairs of molecules and proteins.
# A row or column begins as if it had had so much change at the mean pseudo-cost; a row at this share of it.
_ROW_PRIOR, _COLUMN_PRIOR, _UNTRIED_SHARE = 0.3, 2.0, 0.7
# In `Layout.unit`: the least rise that a branch is expected to give.
_LEAST_RISE = 0.01


class PseudoCosts(Struct):
    """`rise` and `change` are sums, with an entry for either branch: of all cells, each row, and each lane.

    `certainty`, `likeliest` and `fraction` are scratch for each row.
    """

    lanes_at: int
    rise: Floats
    change: Floats
    certainty: Float32s
    likeliest: Int32s
    fraction: Float32s


def new_pseudo_costs(capacity: Capacity) -> PseudoCosts:
    return PseudoCosts(
        **zeros(np.float64, 2 * (1 + capacity.source_nodes + capacity.target_nodes + LANES), "rise change"),
        **zeros(np.float32, capacity.source_nodes, "certainty fraction"),
        likeliest=np.zeros(capacity.source_nodes, np.int32),
    )


@inline
def reset_pseudo_costs(problem: Problem, costs: PseudoCosts) -> None:
    costs.lanes_at = 2 + 2 * problem.source.n_nodes
    for entry in range(costs.lanes_at + 2 * problem.target.n_nodes):
        costs.rise[entry], costs.change[entry] = (0.1, 0.2) if entry < 2 else (0.0, 0.0)


@inline
def record_rise(costs: PseudoCosts, i: int, lane: int, branch: int, x: float, rise: float) -> None:
    for entry in (branch, 2 + 2 * i + branch, costs.lanes_at + 2 * lane + branch):
        costs.rise[entry] += rise
        costs.change[entry] += 1 - x if branch == FIXING else x


@inline
def _pseudo_cost(costs: PseudoCosts, i: int, lane: int, branch: int) -> float:
    rise, change, row, column = (
        costs.rise,
        costs.change,
        2 + 2 * i + branch,
        costs.lanes_at + 2 * lane + branch,
    )
    mean = rise[branch] / change[branch]
    of_row = (rise[row] + _ROW_PRIOR * _UNTRIED_SHARE * mean) / (change[row] + _ROW_PRIOR)
    return float(of_row * (rise[column] + _COLUMN_PRIOR * mean) / (change[column] + _COLUMN_PRIOR))


@step
def choose_row(problem: Problem, relaxation: Relaxation, ascent: Ascent, costs: PseudoCosts) -> int:
    """The row whose `likeliest` cell promises the greatest product of rises in its two branches.

    Until pseudo-costs are known, the row's shape decides. Its certainty is the sum of its squared x. It
    scores by being fractional, by having few likely targets, and by the uncertain neighbours it would settle.
    """
    source, width, certainty = problem.source, relaxation.layout.width, costs.certainty
    for row in range(relaxation.n_rows):
        i, squares, largest = relaxation.rows[row], 0.0, -1.0
        for lane in range(width):
            if is_free(relaxation, i * width + lane):
                reduced = floats(ascent.reduced_profit[i * width + lane])
                x = min(0.98, extract(approx_exp(reduced, ascent.exp_scale / CELL_WEIGHT), 0))
                squares += x * x
                if x > largest:
                    costs.likeliest[i], largest = lane, x
        certainty[i], costs.fraction[i] = min(0.999, squares), max(0.02, largest)
    best, best_row = -1.0, relaxation.rows[0]
    for row in range(relaxation.n_rows):
        i, influence = relaxation.rows[row], 0.01
        for arc in range(relaxation.n_arcs[i]):
            j = source.head[relaxation.arcs[source.start[i] + arc]]
            weight = 1.0 if degree(source, j) > 1 else 0.3
            influence += (1 - certainty[j]) * weight + 0.3 * (relaxation.n_arcs[j] - 1)
        lane, x = costs.likeliest[i], costs.fraction[i]
        score = (min(1.0, 2 * (1 - certainty[i])) * influence * (certainty[i] + 1e-3) ** 0.3) ** 0.3
        score *= _pseudo_cost(costs, i, lane, FIXING) * (1 - x) + _LEAST_RISE
        score *= _pseudo_cost(costs, i, lane, FORBIDDING) * x**1.5 + _LEAST_RISE
        if score > best:
            best, best_row = score, i
    return int(best_row)
