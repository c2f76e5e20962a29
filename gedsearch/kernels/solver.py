"""Narrow one pair's interval until it is closed or lies beyond a threshold. Can pause, and resume."""

from __future__ import annotations

import numpy as np

from gedsearch.arrays import Floats
from gedsearch.kernels.ascent import Ascent, balance, new_ascent, set_temperature, sweep
from gedsearch.kernels.certificate import Certificate, certify, find_lattice, new_certificate, prepare
from gedsearch.kernels.clock import Clock, now
from gedsearch.kernels.jit import inline, step
from gedsearch.kernels.layout import lay_out
from gedsearch.kernels.local_search import LocalSearch, ipfp, k_refine, new_local_search
from gedsearch.kernels.problem import Capacity, Problem, Tables, fits, new_problem, offer, raise_lower
from gedsearch.kernels.relaxation import Relaxation, new_relaxation, relax, survey
from gedsearch.kernels.rounding import Rounding, grow_map, new_rounding
from gedsearch.kernels.stars import Stars, bound_by_stars, new_stars
from gedsearch.kernels.structs import Struct
from gedsearch.kernels.symmetry import find_automorphisms, try_isomorphism
from gedsearch.kernels.tree import Tree, backtrack, descend, exchange_frame, has_room, new_tree

STARS, ASCENT, TREE, STUCK = range(4)
import os

NAMES = dict(
    T0=0.1,
    TE=8,
    TMIN=0.004,
    MOM=0.95,
    MO=2,
    PRE=2,
    C1=3,
    CG=1.5,
    RMIN=50,
    RK=8,
    NT=1,
    NTE=60,
    NTMAX=0.05,
    NC1=10,
    NCG=1.5,
    NMIN=5,
    NK=2,
    STEP=2,
    RFROM=8,
    RNODE=1,
    LS=3,
    IP=30,
    SYM=1,
    LAT=4,
    RN=1,
    NMOM=0.9,
    NMO=0.5,
    GAPT=0,
    X1=0,
    X2=0,
    X3=0,
    X4=0,
)
globals().update({name: n for n, name in enumerate(NAMES)})


def tune(solver, **kw):
    env = {**dict(a.split("=") for a in os.environ.get("TUNE", "").split()), **kw}
    solver.P[:] = [float(env.get(k, v)) for k, v in NAMES.items()]
    for part, d in (
        (solver.rounding, dict(TRUST=0.3)),
        (solver.tree, dict(W0=0.3, W1=0.3, W2=0.3, W3=1, W4=2, W5=0)),
    ):
        for k, v in d.items():
            setattr(part, k, float(env.get(k, v)))


class Solver(Struct):
    P: Floats
    problem: Problem
    stars: Stars
    search: LocalSearch
    relaxation: Relaxation
    ascent: Ascent
    certificate: Certificate
    rounding: Rounding
    tree: Tree
    may_branch: int
    stage: int
    sweeps: int
    nodes: int
    checks: int
    aim: int
    stride: int
    has_lattice: int
    branched_at: int
    # Of the present node of the tree.
    age: int
    next_check: int
    last_raw: int
    first_temperature: float


def new_solver(capacity: Capacity, tables: Tables, clock: Clock) -> Solver:
    solver = Solver(
        P=np.zeros(len(NAMES)),
        problem=new_problem(capacity, tables, clock),
        stars=new_stars(capacity),
        search=new_local_search(capacity),
        relaxation=new_relaxation(capacity),
        ascent=new_ascent(capacity),
        certificate=new_certificate(capacity),
        rounding=new_rounding(capacity),
        tree=new_tree(capacity),
        may_branch=1,
    )
    tune(solver)
    return solver


@inline
def is_decided(problem: Problem, threshold: int) -> bool:
    return problem.lower > threshold or problem.lower >= problem.upper


@step
def begin(solver: Solver, threshold: int) -> None:
    """Take the first, cheap steps on a newly loaded pair."""
    problem, relaxation = solver.problem, solver.relaxation
    solver.stage, solver.sweeps, solver.nodes, solver.checks = STARS, 0, 0, 0
    solver.branched_at = 0
    if fits(problem):
        bound_by_stars(problem, solver.stars)
    if problem.lower == 0 and problem.upper > 0:
        try_isomorphism(problem, solver.tree.sources, solver.tree.targets)
    if is_decided(problem, threshold):
        return
    if not (fits(problem) and lay_out(problem, relaxation.layout)):
        solver.stage = STUCK
        return
    solver.stage, solver.has_lattice, solver.tree.depth = ASCENT, 0, 0
    relax(problem, relaxation)
    prepare(problem, relaxation, solver.certificate)
    _enter_node(solver, solver.P[T0], solver.P[C1])
    balance(problem, relaxation, solver.ascent, solver.P[PRE])


@step
def _enter_node(solver: Solver, temperature: float, first_check: int) -> None:
    survey(solver.problem, solver.relaxation)
    solver.first_temperature = temperature
    set_temperature(solver.ascent, temperature)
    solver.age, solver.next_check, solver.last_raw = 0, first_check, -(2**60)


@step
def advance(solver: Solver, threshold: int, most_sweeps: int, until: int) -> None:
    """Go on until the pair is decided, it has had `most_sweeps` in all, or the clock says to pause."""
    problem, ascent, P = solver.problem, solver.ascent, solver.P
    while solver.stage != STUCK and not is_decided(problem, threshold):
        at_root = solver.stage == ASCENT
        set_temperature(
            ascent, max(P[TMIN], solver.first_temperature / (1 + solver.age / (P[TE] if at_root else P[NTE])))
        )
        momentum = (
            min(P[MOM], solver.age / (solver.age + 1 + P[MO]))
            if at_root
            else min(P[NMOM], solver.age / (solver.age + 1 + P[NMO]))
        )
        sweep(problem, solver.relaxation, ascent, momentum)
        solver.age += 1
        solver.sweeps += 1
        if solver.age >= solver.next_check:
            solver.checks += 1
            if at_root:
                _check_root(solver, threshold)
            else:
                _check_node(solver, threshold)
            if solver.sweeps >= most_sweeps:
                return
        if (solver.sweeps % 16 == 0 or solver.relaxation.n_duals > 50_000) and now() >= min(
            until, problem.clock.deadline
        ):
            return


@inline
def _limit(problem: Problem, threshold: int) -> int:
    """The dearest node map that would still matter."""
    return min(problem.upper - 1, threshold)


@step
def _improve_upper(solver: Solver, limit: int) -> None:
    problem, node_map, P = solver.problem, solver.rounding.node_map, solver.P
    if solver.relaxation.n_rows == 0:
        return
    grow_map(problem, solver.relaxation, solver.ascent, solver.rounding, solver.checks * 7919)
    cost = offer(problem, node_map)
    if cost <= problem.upper + P[LS] * solver.relaxation.layout.unit and problem.lower < problem.upper:
        k_refine(problem, solver.search, node_map, 2, True)
        if solver.sweeps >= P[IP] and solver.stage == ASCENT and problem.lower < problem.upper:
            ipfp(problem, solver.search, node_map, 5, 1e-3)


@inline
def _check_root(solver: Solver, threshold: int) -> None:
    problem, relaxation, certificate, P = solver.problem, solver.relaxation, solver.certificate, solver.P
    if solver.age >= P[LAT] and not solver.has_lattice:
        find_lattice(problem, relaxation, certificate)
        solver.has_lattice = 1
    limit = _limit(problem, threshold)
    forbidden = certify(problem, relaxation, certificate, limit)
    raise_lower(problem, min(certificate.bound, limit + 1))
    if is_decided(problem, threshold):
        return
    if forbidden:
        survey(problem, relaxation)
    if solver.age >= P[RFROM]:
        for _ in range(int(P[RN])):
            solver.checks += 1
            _improve_upper(solver, limit)
    limit = _limit(problem, threshold)
    has_stalled = (certificate.raw - solver.last_raw) * P[
        RK
    ] < limit + 1 - certificate.lattice - certificate.raw
    solver.last_raw, solver.next_check = certificate.raw, max(solver.age + 1, int(solver.age * P[CG] + 1))
    if (
        solver.age >= P[RMIN]
        and (has_stalled or solver.age > 20 * P[RMIN])
        and not is_decided(problem, threshold)
    ):
        if not (solver.may_branch and has_room(problem, relaxation, solver.tree)):
            solver.stage = STUCK
            return
        solver.tree.sources.count = solver.tree.targets.count = 0
        if P[SYM]:
            find_automorphisms(problem.source, solver.tree.sources)
            find_automorphisms(problem.target, solver.tree.targets)
        exchange_frame(problem, relaxation, solver.tree, True)
        solver.tree.temperature[0] = solver.ascent.temperature
        solver.branched_at = now()
        solver.stage, solver.stride = TREE, int(P[STEP] * relaxation.layout.unit)
        _take_aim(solver, threshold)
        _branch(solver)


@inline
def _take_aim(solver: Solver, threshold: int) -> None:
    problem = solver.problem
    solver.aim = _limit(problem, threshold)
    if problem.upper <= threshold and problem.lower + 2 * solver.stride <= solver.aim:
        solver.aim = problem.lower + solver.stride - 1


@inline
def _node_temperature(solver: Solver) -> float:
    P = solver.P
    return P[NTMAX] if P[NT] == 0 else min(P[NTMAX], solver.ascent.temperature * P[NT])


@step
def _branch(solver: Solver) -> None:
    if solver.relaxation.n_rows == 0:
        solver.next_check = 0
    elif has_room(solver.problem, solver.relaxation, solver.tree):
        descend(solver.problem, solver.relaxation, solver.ascent, solver.tree)
        solver.nodes += 1
        _enter_node(solver, _node_temperature(solver), solver.P[NC1])
    else:
        solver.stage = STUCK


@inline
def _check_node(solver: Solver, threshold: int) -> None:
    problem, relaxation, certificate, tree, P = (
        solver.problem,
        solver.relaxation,
        solver.certificate,
        solver.tree,
        solver.P,
    )
    solver.aim = min(solver.aim, _limit(problem, threshold))
    forbidden = certify(problem, relaxation, certificate, solver.aim)
    solver.aim = min(solver.aim, _limit(problem, threshold))
    if certificate.bound > solver.aim and tree.depth:
        backtrack(problem, relaxation, solver.ascent, tree)
        _enter_node(solver, _node_temperature(solver), P[NC1])
        return
    if certificate.bound > solver.aim:
        raise_lower(problem, solver.aim + 1)
        exchange_frame(problem, relaxation, tree, False)
        solver.ascent.temperature = tree.temperature[0]
        _take_aim(solver, threshold)
        _enter_node(solver, _node_temperature(solver), P[NC1])
        return
    if forbidden:
        survey(problem, relaxation)
    gap = solver.aim + 1 - certificate.lattice - certificate.raw
    has_stalled = (certificate.raw - solver.last_raw) * P[NK] <= gap or gap > P[
        X1
    ] * relaxation.layout.unit > 0
    solver.last_raw, solver.next_check = certificate.raw, max(solver.age + 1, int(solver.age * P[NCG] + 1))
    if solver.age >= P[NMIN] and (has_stalled or solver.age > 60):
        if solver.nodes % int(P[RNODE]) == 0:
            _improve_upper(solver, solver.aim)
        _branch(solver)
