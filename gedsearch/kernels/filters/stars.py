"""BRANCH and BP: match *stars*, each a node with its arcs, as if they were independent.

A pair of stars is worth a[i, k] plus half the best matching of their arcs. No node map can profit more than
the best assignment of stars: that is the BRANCH lower bound. The assignment's own price is the BP upper
bound.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int64s
from gedsearch.kernels.filters.assignment import best_matching, padded
from gedsearch.kernels.problem import (
    Capacity,
    Problem,
    arc_profit,
    degree,
    node_profit,
    raise_lower,
    update_incumbent,
)
from gedsearch.kernels.runtime.clock import expired
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import LANES, load, store
from gedsearch.kernels.runtime.structs import Struct, at, zeros

_MEMO_BITS = 10
_MEMO_SLOTS = 2**_MEMO_BITS
_MOST_MEMO_NODES = 512
_MOST_ARC_PAIRS = 2**16
_KEYED_ARC_TYPES = 10
_WORTH_A_CLOCK = 256


class Stars(Struct):
    """A collection has few distinct stars, so a memo keeps their worth against the present source's."""

    memo_key: Int64s
    memo: Int64s
    arc_matrix: Int64s


def new_stars(capacity: Capacity) -> Stars:
    return Stars(
        **zeros(np.int64, _MEMO_SLOTS, "memo_key"),
        **zeros(np.int64, _MEMO_SLOTS * (min(capacity.source_nodes, _MOST_MEMO_NODES) + LANES), "memo"),
        **zeros(np.int64, min(capacity.cells, _MOST_ARC_PAIRS), "arc_matrix"),
    )


@inline
def forget_stars(stars: Stars) -> None:
    """Due whenever the source or the tables change."""
    for slot in range(_MEMO_SLOTS):
        stars.memo_key[slot] = 0


@step
def bound_by_stars(problem: Problem, stars: Stars) -> None:
    """Narrow both bounds. The BP node map is left in `problem.matcher.row_of`."""
    n_sources, n_targets = problem.source.n_nodes, problem.target.n_nodes
    stride = padded(n_sources)
    for k in range(n_targets):
        if n_sources + problem.source.n_arcs + degree(problem.target, k) > _WORTH_A_CLOCK and expired(
            problem.clock
        ):
            return
        _price_star(problem, stars, k, at(problem.matrix, k * stride))
    doubled = best_matching(problem.matcher, problem.matrix, stride, n_targets, n_sources)
    update_incumbent(problem, problem.matcher.row_of)
    raise_lower(problem, problem.total - doubled // 2)


@inline
def _price_star(problem: Problem, stars: Stars, k: int, row: Int64s) -> None:
    """Twice the worth of star k against each star of the source."""
    n_sources = problem.source.n_nodes
    key = _star_key(problem, k) if n_sources <= _MOST_MEMO_NODES else 0
    slot = ((key ^ key >> 29) & 0x7FFFFFFF) * 0x61C88647 >> 21 & _MEMO_SLOTS - 1
    memo = at(stars.memo, slot * padded(n_sources)) if key else row
    if not key or stars.memo_key[slot] != key:
        for i in range(n_sources):
            memo[i] = 2 * node_profit(problem, i, k) + match_arcs(problem, stars, i, k)
    if key:
        stars.memo_key[slot] = key
        for i in range(0, n_sources, LANES):
            store(row, i, load(memo, i))


@inline
def _star_key(problem: Problem, k: int) -> int:
    """The node's type and a four-bit count of each arc type, or 0 if they do not fit one word."""
    target = problem.target
    if degree(target, k) > 15 or target.node_type[k] >= 2**22:
        return 0
    key = (np.int64(target.node_type[k]) + 1) << 4 * _KEYED_ARC_TYPES
    for q in range(target.start[k], target.start[k + 1]):
        if target.arc_type[q] >= _KEYED_ARC_TYPES:
            return 0
        key += np.int64(1) << 4 * np.int64(target.arc_type[q])
    return int(key)


@step
def match_arcs(problem: Problem, stars: Stars, i: int, k: int) -> int:
    """The best total profit of i's arcs laid on k's; for two large hubs, an upper bound on it."""
    rows, columns = degree(problem.source, i), degree(problem.target, k)
    stride = columns | 1 if columns < LANES else padded(columns)
    is_small = rows * stride <= _MOST_ARC_PAIRS
    largest = row_maxima = 0
    for row in range(rows):
        best = 0
        for column in range(columns):
            profit = arc_profit(problem, problem.source.start[i] + row, problem.target.start[k] + column)
            best = max(best, profit)
            if is_small:
                stars.arc_matrix[row * stride + column] = profit
        largest, row_maxima = max(largest, best), row_maxima + best
    if min(rows, columns) <= 1 or not is_small:
        return min(row_maxima, largest * columns) if largest < 2**61 // (columns + 1) else row_maxima
    return best_matching(problem.matcher, stars.arc_matrix, stride, rows, columns)
