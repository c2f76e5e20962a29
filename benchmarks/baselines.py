"""What a solver alone makes of a pair, to measure the compiled stages against."""

from __future__ import annotations

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds, Pair
from gedsearch.milp import formulations, processes
from gedsearch.milp.program import SolverResult, SolverTask
from gedsearch.milp.session import Session


def lp_value(pair: Pair, formulation: str = "fori", solver: str = "HIGHS") -> float:
    """The value of the LP relaxation in ticks, as the solver gives it: neither made safe nor rounded up."""
    session = Session(pair, Bounds.trivial(pair), Deadline(), solver)
    if not (pair.source.n_nodes and pair.target.n_nodes):
        return pair.total
    return session.relax(formulations.build(pair, formulation))


def plain_fori(pair: Pair, seconds: float | None = None) -> tuple[Bounds, float]:
    """HiGHS on the FORI MILP, with one thread, its defaults and no gap: the bounds, and its own time."""
    session = Session(pair, Bounds.trivial(pair), Deadline())
    result = SolverResult()
    if not session.done:
        model = formulations.build(pair, "fori")
        processes.warm_up()
        result = processes.run(SolverTask(model.program), Deadline.after(seconds))
        session.update_bounds(model, result)
    return session.bounds, result.solve_seconds or result.cpu_seconds
