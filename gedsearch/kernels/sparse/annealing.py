"""Simulated annealing of a node map, in time per move that depends only on the degrees.

A move gives a source node i the target l, and the node that had l gets i's old target. Nearly always l is a
neighbour of the image of one of i's neighbours, so that the move gains an edge.
"""

from __future__ import annotations

import math

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.kernels.problem import Problem, arc_profit, degree, node_profit
from gedsearch.kernels.runtime.clock import expired
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.structs import Struct
from gedsearch.kernels.sparse.sampling import RANGE, Random, draw

# One move in so many is to any target, or to none.
_BLIND_MOVES = 16
_MOVES_PER_CLOCK_READ = 256


class Annealing(Struct):
    """`earned[i]` is the profit of node i and all its edges. Temperature and profits are in ticks.

    A move is judged as if each edge that a node has room to keep at its target earned `degree_bonus`.

    The target's arcs are in a hash table of `mask` + 1 slots, a power of two: `slot_arc` is -1 in an empty
    one.
    """

    node_map: Int32s
    inverse: Int32s
    earned: Int64s
    max_node_profit: int
    max_arc_profit: int
    temperature: float
    degree_bonus: float
    random: Random
    mask: int
    slot_arc: Int32s


@kernel
def start_annealing(problem: Problem, state: Annealing) -> None:
    """From the problem's `best_map`."""
    target = problem.target
    for slot in range(state.mask + 1):
        state.slot_arc[slot] = -1
    for k in range(target.n_nodes):
        state.inverse[k] = -1
        for q in range(target.start[k], target.start[k + 1]):
            state.slot_arc[_slot(problem, state, k, target.head[q])] = q
    for i in range(problem.source.n_nodes):
        state.node_map[i], state.earned[i] = -1, 0
    for i in range(problem.source.n_nodes):
        _assign(problem, state, i, problem.best_map[i], 1)


@kernel
def anneal(problem: Problem, state: Annealing, n_moves: int) -> None:
    """Try so many moves at the present temperature, or fewer if the clock expires."""
    source, target, random, i = problem.source, problem.target, state.random, 0
    for move in range(n_moves):
        if move % _MOVES_PER_CLOCK_READ == 0:
            if expired(problem.clock):
                return
            i = draw(random, source.n_nodes)
        # In order, which is kinder to the processor's cache.
        i = i + 1 if i + 1 < source.n_nodes else 0
        anchor = -1
        if degree(source, i) and draw(random, _BLIND_MOVES):
            anchor = state.node_map[source.head[source.start[i] + draw(random, degree(source, i))]]
        if anchor >= 0 and degree(target, anchor):
            l = int(target.head[target.start[anchor] + draw(random, degree(target, anchor))])
        else:
            l = draw(random, target.n_nodes + 1) - 1
        if l != state.node_map[i]:
            _try_move(problem, state, i, l)


@inline
def _try_move(problem: Problem, state: Annealing, i: int, l: int) -> None:
    k, other = int(state.node_map[i]), int(state.inverse[l]) if l >= 0 else -1
    change = _profit_at(problem, state, i, l, other) - state.earned[i]
    least = state.temperature * math.log((draw(state.random, RANGE) + 1) / RANGE)
    if state.degree_bonus:
        room = (
            _room(problem, i, l) + _room(problem, other, k) - _room(problem, i, k) - _room(problem, other, l)
        )
        least -= state.degree_bonus * room
    others_profit = 0
    if other >= 0:
        change -= state.earned[other]
        if k >= 0:
            most_arcs = min(degree(problem.source, other), degree(problem.target, k))
            if change + state.max_node_profit + (most_arcs + 1) * float(state.max_arc_profit) < least:
                return
            others_profit = _profit_at(problem, state, other, k, -1)
    if change + max(0, others_profit) >= least:
        _assign(problem, state, i, k, -1)
        if other >= 0:
            _assign(problem, state, other, l, -1)
            _assign(problem, state, other, k if others_profit >= 0 else -1, 1)
        _assign(problem, state, i, l, 1)


@inline
def _room(problem: Problem, i: int, k: int) -> int:
    """The most edges that i can keep at k."""
    return min(degree(problem.source, i), degree(problem.target, k)) if i >= 0 and k >= 0 else 0


@inline
def _profit_at(problem: Problem, state: Annealing, i: int, l: int, displaced: int) -> int:
    """What i would earn at l. An edge to the node that it displaces counts both as it is and as it will be.

    That makes up for its being part of what both nodes have earned.
    """
    if l < 0:
        return 0
    source, k, profit = problem.source, state.node_map[i], node_profit(problem, i, l)
    for p in range(source.start[i], source.start[i + 1]):
        is_displaced = source.head[p] == displaced
        image = k if is_displaced else state.node_map[source.head[p]]
        q = state.slot_arc[_slot(problem, state, l, image)] if image >= 0 else -1
        if q >= 0:
            profit += arc_profit(problem, p, q)
            if is_displaced:
                profit += arc_profit(problem, p, problem.target.reverse[q])
    return profit


@step
def _assign(problem: Problem, state: Annealing, i: int, k: int, sign: int) -> None:
    """Add the pair (i, k) to the node map, or with a sign of -1 take it out."""
    if k < 0:
        return
    source = problem.source
    state.node_map[i], state.inverse[k] = (k, i) if sign > 0 else (-1, -1)
    state.earned[i] += sign * node_profit(problem, i, k)
    for p in range(source.start[i], source.start[i + 1]):
        image = state.node_map[source.head[p]]
        q = state.slot_arc[_slot(problem, state, k, image)] if image >= 0 else -1
        if q >= 0:
            state.earned[i] += sign * arc_profit(problem, p, q)
            state.earned[source.head[p]] += sign * arc_profit(problem, p, q)


@inline
def _slot(problem: Problem, state: Annealing, k: int, l: int) -> int:
    """Where the arc from k to l is, or would be."""
    target = problem.target
    slot = (int(k) * 0x9E3779B1 + int(l) * 0x85EBCA6B) >> 7 & state.mask
    while state.slot_arc[slot] >= 0:
        q = state.slot_arc[slot]
        if target.head[q] == l and target.start[k] <= q < target.start[k + 1]:
            break
        slot = (slot + 1) & state.mask
    return slot
