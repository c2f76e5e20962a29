"""Branch and bound on one pair: narrow its bounds until they meet, or the lower one exceeds a threshold.

`begin` takes the cheap bounds and sets up the root; `advance` does the rest, and can pause and resume. The
root is ascended until its bound stalls; then a depth-first tree takes over, with a short ascent at each node.
A *check* computes the certificate. It costs two sweeps, so checks come at growing intervals.

The tree looks only for node maps that cost at most its `cutoff`. Where the exact distance is wanted and the
gap is wide, the cutoff starts near the lower bound and rises each time the tree is exhausted (iterative
deepening): a poor incumbent then costs nothing, and the lower bound rises as time passes.

Between `begin` and the last `advance` the threshold may fall but **must never rise**: cells that only node
maps above it could use are forbidden for good. docs/solver.md has the proofs.
"""

from __future__ import annotations

from gedsearch.kernels.exact.ascent import Ascent, initialise_duals, new_ascent, set_temperature, sweep
from gedsearch.kernels.exact.branching import reset_pseudo_costs
from gedsearch.kernels.exact.certificate import (
    Certificate,
    certify,
    find_lattice,
    new_certificate,
    reset_certificate,
)
from gedsearch.kernels.exact.layout import lay_out, max_links
from gedsearch.kernels.exact.packed_ascent import copy_duals, sweep_packed
from gedsearch.kernels.exact.packing import Packing, new_packing, pack
from gedsearch.kernels.exact.relaxation import Relaxation, new_relaxation, relax, update_domain
from gedsearch.kernels.exact.small_layout import is_small
from gedsearch.kernels.exact.small_search import SmallSearch, new_small_search, search_small_pair
from gedsearch.kernels.exact.symmetry import find_automorphisms, try_isomorphism
from gedsearch.kernels.exact.tree import (
    Tree,
    backtrack,
    descend,
    has_room,
    new_tree,
    record_bound,
    restore_frame,
    save_frame,
)
from gedsearch.kernels.filters.stars import Stars, bound_by_stars, new_stars
from gedsearch.kernels.heuristics.local_search import LocalSearch, ipfp, k_refine, new_local_search
from gedsearch.kernels.heuristics.rounding import Rounding, new_rounding, round_to_map
from gedsearch.kernels.problem import (
    Capacity,
    Problem,
    Tables,
    matrix_fits,
    new_problem,
    raise_lower,
    update_incumbent,
)
from gedsearch.kernels.runtime.clock import Clock, expired, now
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.structs import Struct

# Stages. STUCK: the solver can do no more, since it may not branch or lacks the memory. The rest are for a
# shared tree. IDLE: it has no subtree left. The caller then sets GIVEN_SUBTREE after `copy_branch`, or, when
# all solvers are idle, sets one to TREE_EXHAUSTED with the least of their cutoffs.
AT_ROOT, IN_TREE, STUCK, IDLE, GIVEN_SUBTREE, TREE_EXHAUSTED = range(6)

# These were tuned for speed on random pairs of molecules and proteins; none affects what is proven.
# Temperatures, in `Layout.unit`: the first at the root and at a tree node, and the last.
_ROOT_TEMPERATURE, _NODE_TEMPERATURE, _LOWEST_TEMPERATURE = 0.07, 0.005, 0.001
# Sweeps in which the temperature first halves.
_ROOT_COOLING, _NODE_COOLING = 16, 12
# Sweeps before the first check.
_ROOT_CHECK, _NODE_CHECK = 3, 12
# An ascent has stalled when this many times its progress since the last check would not prune the node.
_ROOT_STALL_FACTOR, _NODE_STALL_FACTOR = 8, 1
# A large tree repays better bounds: after so many sweeps, a node's two figures above grow by the factor.
_PATIENT_FROM, _PATIENCE = 1500, 1.6
# After so many sweeps, the free cells are packed if they fill less than this share of their tiles. They are
# packed again when only this share of them is left; at the root, as soon as any is forbidden.
_PACK_FROM, _PACK_BELOW, _REPACK_BELOW = 30, 0.9, 0.6
# The root may count as stalled after so many sweeps for each node, within these limits. What it leaves undone
# is paid for again in every subtree.
_ROOT_SWEEPS_A_NODE, _MIN_ROOT_SWEEPS, _AMPLE_ROOT_SWEEPS = 4, 120, 350
# Sweeps after which any ascent has stalled.
_MAX_ROOT_SWEEPS, _MAX_NODE_SWEEPS = 2400, 150
# Sweeps at the root before its fractional map is rounded, and before IPFP improves the rounding.
_ROUND_FROM, _IPFP_FROM = 12, 30
# In `Layout.unit`: how far above the incumbent a rounding still gets local search; the cutoff's step.
_REFINE_WITHIN, _CUTOFF_STEP = 3, 2

# A pair is *large* if its graphs' numbers of nodes and arcs have a product above this: molecules of about 300
# nodes. From there on, the sparse methods find a node map sooner than the first check does.
LARGE = 1_000_000
# BRANCH takes time in proportion to the pairs of arcs. Pairs with more go without it.
_MAX_BRANCH_ARC_PAIRS = 10**9
# The clock is read once in so many sweeps, or after each if it updates more than so many duals.
_SWEEPS_PER_CLOCK_READ, _LONG_SWEEP_DUALS = 16, 50_000


class Solver(Struct):
    """The workspace for one pair after another.

    With `is_shared`, other solvers search other subtrees, and this one never backtracks above
    `subtree_depth`. With `is_standby` it solves the root and then waits, IDLE, for a subtree.
    `branched_at` is the clock's time when the root was left, or 0. `has_skipped` says that a large pair
    was left to the caller, who clears it. With `skips_small_search`, tests reach the ascent on small pairs.
    """

    problem: Problem
    stars: Stars
    search: LocalSearch
    relaxation: Relaxation
    packing: Packing
    ascent: Ascent
    certificate: Certificate
    rounding: Rounding
    tree: Tree
    small_search: SmallSearch
    may_branch: int
    skips_small_search: int
    is_shared: int
    is_standby: int
    has_skipped: int
    subtree_depth: int
    stage: int
    sweeps: int
    branched_at: int
    cutoff: int
    # Of the present node: its sweeps so far and at its next check, and the last check's unrounded bound.
    node_sweeps: int
    next_check: int
    last_bound: int
    first_temperature: float
    # The cells in `packing` if the sweeps work on that, or else 0; and whether packing is worth considering.
    n_packed: int
    may_pack: int


def new_solver(capacity: Capacity, tables: Tables, clock: Clock) -> Solver:
    relaxation, room = new_relaxation(capacity), max_links(capacity)
    return Solver(
        problem=new_problem(capacity, tables, clock),
        stars=new_stars(capacity),
        search=new_local_search(capacity),
        relaxation=relaxation,
        packing=new_packing(capacity.nodes, room, relaxation.layout.node_lane, relaxation.cell_profit),
        ascent=new_ascent(capacity),
        certificate=new_certificate(capacity),
        rounding=new_rounding(capacity),
        tree=new_tree(capacity),
        small_search=new_small_search(),
    )


@inline
def is_decided(problem: Problem, threshold: int) -> bool:
    return problem.lower > threshold or problem.lower >= problem.upper


@inline
def _highest_cutoff(problem: Problem, threshold: int) -> int:
    """The highest cost at which a node map would still matter."""
    return min(problem.upper - 1, threshold)


@step
def begin(solver: Solver, threshold: int, skips_large: bool) -> None:
    """Take the first steps on a newly loaded pair.

    They cannot pause. With `skips_large`, a large pair is only tried for an isomorphism, and noted.
    """
    problem, relaxation = solver.problem, solver.relaxation
    source, target = problem.source, problem.target
    solver.stage = STUCK
    solver.sweeps = solver.branched_at = solver.subtree_depth = solver.tree.depth = 0
    if is_small(problem) and solver.may_branch and not solver.skips_small_search:
        started = now()
        search_small_pair(problem, solver.small_search, threshold)
        if is_decided(problem, threshold):
            solver.branched_at = started
            return
    if problem.lower == 0:
        try_isomorphism(problem, solver.tree.sources, solver.tree.targets)
    if skips_large and (source.n_nodes + source.n_arcs) * (target.n_nodes + target.n_arcs) > LARGE:
        solver.has_skipped = True
        return
    if matrix_fits(problem) and problem.upper and source.n_arcs * target.n_arcs <= _MAX_BRANCH_ARC_PAIRS:
        bound_by_stars(problem, solver.stars)
    if is_decided(problem, threshold) or not (matrix_fits(problem) and lay_out(problem, relaxation.layout)):
        return
    solver.stage = AT_ROOT
    relax(problem, relaxation)
    reset_certificate(problem, relaxation, solver.certificate)
    _enter_node(solver, _ROOT_TEMPERATURE, _ROOT_CHECK)
    initialise_duals(problem, relaxation, solver.ascent)


@step
def advance(solver: Solver, threshold: int, max_sweeps: int, time_slice: Clock) -> None:
    """Go on until the pair is decided, it has had `max_sweeps` in all, or either clock runs out."""
    problem = solver.problem
    if solver.stage == GIVEN_SUBTREE:
        _leave_node(solver)
    elif solver.stage == TREE_EXHAUSTED:
        _restart_with_higher_cutoff(solver, threshold)
    while solver.stage <= IN_TREE and not is_decided(problem, threshold):
        done, at_root = solver.node_sweeps, solver.stage == AT_ROOT
        if solver.may_pack:
            _pack_if_sparse(solver)
        cooled = solver.first_temperature / (1 + done / (_ROOT_COOLING if at_root else _NODE_COOLING))
        set_temperature(solver.ascent, max(_LOWEST_TEMPERATURE, cooled))
        momentum = min(0.99, done / (done + 3)) if at_root else min(0.97, done / (done + 2))
        if solver.n_packed:
            sweep_packed(solver.packing, solver.ascent, momentum)
        else:
            sweep(problem, solver.relaxation, solver.ascent, momentum)
        solver.node_sweeps += 1
        solver.sweeps += 1
        if solver.node_sweeps >= solver.next_check:
            if solver.n_packed:
                copy_duals(problem, solver.relaxation, solver.ascent, solver.packing, True)
            update_domain(problem, solver.relaxation)
            if at_root:
                _check_root(solver, threshold)
            else:
                _check_node(solver, threshold)
            solver.may_pack = solver.sweeps >= _PACK_FROM
            if solver.sweeps >= max_sweeps:
                return
        is_due = solver.sweeps % _SWEEPS_PER_CLOCK_READ == 0 or solver.relaxation.n_duals > _LONG_SWEEP_DUALS
        if is_due and (expired(time_slice) or expired(problem.clock)):
            return


@inline
def _pack_if_sparse(solver: Solver) -> None:
    problem, relaxation, packing = solver.problem, solver.relaxation, solver.packing
    solver.may_pack = False
    has_shrunk = relaxation.n_free < (_REPACK_BELOW if solver.stage == IN_TREE else 1.0) * solver.n_packed
    if has_shrunk or (not solver.n_packed and relaxation.density < _PACK_BELOW):
        packing.width = relaxation.layout.width
        solver.n_packed = relaxation.n_free if pack(problem, packing, relaxation.layout.unit) else 0
        if solver.n_packed:
            copy_duals(problem, relaxation, solver.ascent, packing, False)


@inline
def _patience(solver: Solver) -> float:
    return _PATIENCE if solver.sweeps >= _PATIENT_FROM else 1.0


@step
def _enter_node(solver: Solver, temperature: float, first_check: int) -> None:
    update_domain(solver.problem, solver.relaxation)
    set_temperature(solver.ascent, temperature)
    solver.first_temperature, solver.node_sweeps, solver.next_check = temperature, 0, first_check
    solver.n_packed, solver.may_pack = 0, solver.stage == IN_TREE
    # So low that the first check never counts as stalled.
    solver.last_bound = -(2**58)


@inline
def _enter_tree_node(solver: Solver) -> None:
    solver.stage = IN_TREE
    _enter_node(solver, _NODE_TEMPERATURE, int(_NODE_CHECK * _patience(solver)))


@step
def _improve_upper(solver: Solver) -> None:
    problem, node_map = solver.problem, solver.rounding.node_map
    if solver.relaxation.n_rows == 0:
        return
    round_to_map(problem, solver.relaxation, solver.ascent, solver.rounding, solver.sweeps * 7919)
    cost = update_incumbent(problem, node_map)
    if (
        cost <= problem.upper + _REFINE_WITHIN * solver.relaxation.layout.unit
        and problem.lower < problem.upper
    ):
        k_refine(problem, solver.search, node_map, 2, True)
        if solver.stage == AT_ROOT and solver.node_sweeps >= _IPFP_FROM and problem.lower < problem.upper:
            ipfp(problem, solver.search, node_map, 5, 1e-3)


@inline
def _has_stalled(solver: Solver, cutoff: int, factor: float) -> bool:
    """Also schedules the next check."""
    unrounded = solver.certificate.unrounded
    progress, solver.last_bound = unrounded - solver.last_bound, unrounded
    solver.next_check = solver.node_sweeps * 3 // 2 + 1
    return progress * factor <= cutoff + 1 - solver.certificate.lattice - unrounded


@step
def _check_root(solver: Solver, threshold: int) -> None:
    problem, relaxation, certificate = solver.problem, solver.relaxation, solver.certificate
    # At the second check: most pairs are decided at the first, and are spared the time.
    if solver.node_sweeps == _ROOT_CHECK * 3 // 2 + 1:
        find_lattice(problem, relaxation, certificate)
    cutoff = _highest_cutoff(problem, threshold)
    forbidden = certify(problem, relaxation, certificate, cutoff)
    # The bound says nothing of node maps above the cutoff, whose cells may have been forbidden.
    raise_lower(problem, min(certificate.bound, cutoff + 1))
    if is_decided(problem, threshold):
        return
    if forbidden:
        update_domain(problem, relaxation)
    if solver.node_sweeps >= _ROUND_FROM:
        _improve_upper(solver)
    has_stalled = (
        _has_stalled(solver, _highest_cutoff(problem, threshold), _ROOT_STALL_FACTOR)
        or solver.node_sweeps > _MAX_ROOT_SWEEPS
    )
    least = max(_MIN_ROOT_SWEEPS, min(_AMPLE_ROOT_SWEEPS, _ROOT_SWEEPS_A_NODE * problem.source.n_nodes))
    if not has_stalled or solver.node_sweeps < least or is_decided(problem, threshold):
        return
    if not (solver.may_branch and has_room(problem, relaxation, solver.tree)):
        solver.stage = STUCK
        return
    solver.branched_at = now()
    solver.tree.parent = 0
    reset_pseudo_costs(problem, solver.tree.pseudo_costs)
    find_automorphisms(problem.source, solver.tree.sources)
    find_automorphisms(problem.target, solver.tree.targets)
    if solver.is_standby:
        solver.stage = IDLE
        return
    save_frame(problem, relaxation, solver.tree)
    _choose_cutoff(solver, threshold)
    _branch(solver)


@inline
def _choose_cutoff(solver: Solver, threshold: int) -> None:
    problem, increment = solver.problem, max(1, int(_CUTOFF_STEP * solver.relaxation.layout.unit))
    solver.cutoff = _highest_cutoff(problem, threshold)
    if problem.upper <= threshold and problem.lower + 2 * increment <= solver.cutoff:
        solver.cutoff = problem.lower + increment - 1


@step
def _restart_with_higher_cutoff(solver: Solver, threshold: int) -> None:
    """The exhausted tree proves that no node map is within the cutoff. Start again from the root."""
    raise_lower(solver.problem, solver.cutoff + 1)
    solver.subtree_depth = solver.tree.depth = 0
    for i in range(solver.problem.source.n_nodes):
        solver.relaxation.fixed[i] = -1
    restore_frame(solver.problem, solver.relaxation, solver.tree)
    _choose_cutoff(solver, threshold)
    _enter_tree_node(solver)


@step
def _branch(solver: Solver) -> None:
    if solver.relaxation.n_rows == 0:
        # With no cell free, the next check is exact.
        solver.stage, solver.next_check = IN_TREE, 0
    elif has_room(solver.problem, solver.relaxation, solver.tree):
        descend(solver.problem, solver.relaxation, solver.ascent, solver.tree, solver.certificate.unrounded)
        _enter_tree_node(solver)
    else:
        solver.stage = STUCK


@step
def _leave_node(solver: Solver) -> None:
    backtrack(solver.problem, solver.relaxation, solver.tree)
    _enter_tree_node(solver)


@step
def _check_node(solver: Solver, threshold: int) -> None:
    problem, relaxation = solver.problem, solver.relaxation
    cutoff = min(solver.cutoff, _highest_cutoff(problem, threshold))
    forbidden = certify(problem, relaxation, solver.certificate, cutoff)
    # The check may have improved the incumbent.
    solver.cutoff = min(solver.cutoff, _highest_cutoff(problem, threshold))
    is_pruned = solver.certificate.bound > solver.cutoff
    has_stalled = _has_stalled(solver, solver.cutoff, _NODE_STALL_FACTOR * _patience(solver))
    is_done = has_stalled or solver.node_sweeps > _MAX_NODE_SWEEPS
    if is_pruned or is_done:
        # A rise beyond what prunes the node is of no use.
        enough = solver.cutoff - solver.certificate.lattice + int(0.1 * relaxation.layout.unit)
        record_bound(relaxation, solver.tree, min(solver.certificate.unrounded, enough))
    if is_pruned:
        if solver.tree.depth > solver.subtree_depth:
            _leave_node(solver)
        elif solver.is_shared:
            solver.stage = IDLE
        else:
            _restart_with_higher_cutoff(solver, threshold)
        return
    if forbidden:
        update_domain(problem, relaxation)
    if is_done:
        _improve_upper(solver)
        _branch(solver)
