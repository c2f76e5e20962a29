"""The last stage of the cascade: matheuristics from the best node map, then the whole MILP for the proof."""

from __future__ import annotations

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds, Pair
from gedsearch.milp import formulations, processes
from gedsearch.milp.ascent import fractions_below_incumbent
from gedsearch.milp.local_branching import local_branching
from gedsearch.milp.options import LocBraOptions, VplsOptions
from gedsearch.milp.session import Session
from gedsearch.milp.spheres import spheres_of_size
from gedsearch.milp.vpls import vpls

# HiGHS needs about 1 GiB for a FORI model of this size.
MOST_VARIABLES = 250_000
# Variables for each second that is left. At the first rate a model is built and its core chosen in half the
# time; at the second, HiGHS solves the LP of the whole model, before which it proves nothing.
_BUILD_RATE, _PROOF_RATE = 50_000, 5_000
# HiGHS solves a sphere of this many variables, about 25 nodes of a sparse graph, in half a second.
_SPHERE_VARIABLES = 2000
# The part of the time left that each heuristic may take when another stage follows it.
_SHARE = 0.4
# A step may take this part of its heuristic's time, or these seconds if that is more.
_STEP_SHARE, _SHORTEST_STEP = 0.2, 0.7


def refine(
    pair: Pair,
    start: Bounds,
    how: str,
    deadline: Deadline,
    threshold: int | None = None,
    solver: str = "HIGHS",
) -> Bounds:
    """Narrow `start` until it is exact or above `threshold` ticks, or the deadline passes.

    `how` is `vpls`, `locbra`, `auto` for both, or `milp` for neither. A stage whose model is too large for
    the time is left out, so the call may end early.
    """
    session = Session(pair, start, deadline, solver, threshold)
    if session.done:
        return session.bounds
    # A new solver process needs over a second to import CVXPY, and does so while the first model is built.
    processes.start()
    size = formulations.size(pair, "fori")
    will_prove = size <= min(MOST_VARIABLES, _PROOF_RATE * deadline.left)
    will_branch = how in ("auto", "locbra") and size <= min(MOST_VARIABLES, _BUILD_RATE * deadline.left)
    if how in ("auto", "vpls"):
        share = _SHARE if will_branch or will_prove else 1
        with session.limited_to(min(VplsOptions.total_time_limit, share * deadline.left)):
            _search_spheres(session)
    if session.done or not (will_branch or will_prove):
        return session.bounds
    model = formulations.build(pair, "fori")
    if will_branch:
        share = _SHARE if will_prove else 1
        with session.limited_to(min(LocBraOptions.total_time_limit, share * deadline.left)):
            options = LocBraOptions("fori", node_time_limit=_step_seconds(session))
            local_branching(session, model, options, fractions_below_incumbent(session))
    if will_prove and not session.done:
        session.prove(model)
    return session.bounds


def _search_spheres(session: Session) -> None:
    """VPLS until no sphere improves the node map. The spheres depend on the map, so they are drawn anew."""
    seconds, before = _step_seconds(session), None
    while not session.done and session.bounds.upper != before:
        before = session.bounds.upper
        members = spheres_of_size(session.pair, session.bounds.node_map, _SPHERE_VARIABLES)
        vpls(session, VplsOptions("fori", cons_sol_max=members.shape[0], node_time_limit=seconds), members)


def _step_seconds(session: Session) -> float:
    return max(_SHORTEST_STEP, _STEP_SHARE * session.deadline.left)
