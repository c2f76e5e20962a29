"""FORI's LP, solved approximately by the cascade's Lagrangian ascent, in a hundredth of a solver's time."""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Floats
from gedsearch.kernels.candidates import ANY_DISTANCE
from gedsearch.kernels.cascade import BEGIN_PAIR, work
from gedsearch.kernels.exact.ascent import CELL_WEIGHT
from gedsearch.kernels.exact.layout import MINUS_INFINITY
from gedsearch.kernels.runtime.clock import NEVER
from gedsearch.kernels.workspace import Workspace
from gedsearch.milp.session import Session

# On molecules the ascent stalls, and stops, after 160 to 550 sweeps.
_MAX_SWEEPS = 1000


def ascend(workspace: Workspace, sweeps: int) -> None:
    """Narrow the loaded pair's bounds, without branching."""
    worker = workspace.worker
    worker.task, worker.max_sweeps, worker.pair_threshold = BEGIN_PAIR, sweeps, ANY_DISTANCE
    workspace.solver.may_branch, workspace.candidates.time_slice.end = False, NEVER
    work(worker, workspace.candidates)


def fractional_map(workspace: Workspace) -> Floats | None:
    """Ascend, and give x: a fraction for each node pair. None if the pair needed no ascent, or is too large.

    A node pair that no map better than the incumbent can use gets 0.
    """
    ascend(workspace, _MAX_SWEEPS)
    solver, source, target = workspace.solver, workspace.problem.source, workspace.problem.target
    if not solver.sweeps:
        return None
    layout = solver.relaxation.layout
    cells = layout.width * np.arange(source.n_nodes)[:, None] + layout.node_lane[: target.n_nodes]
    exponent = solver.ascent.reduced_profit[cells].astype(float) / (CELL_WEIGHT * solver.ascent.temperature)
    is_free = solver.relaxation.cell_profit[cells] > MINUS_INFINITY / 2
    return np.where(is_free, np.exp2(np.fmin(exponent, 0)), 0)


def fractions_below_incumbent(session: Session) -> Floats | None:
    """The `fractional_map` with the session's node map as the incumbent. The session gets the bounds."""
    workspace = Workspace.borrow()
    workspace.load_pair(session.pair, session.deadline)
    workspace.adopt(session.bounds)
    fractions = fractional_map(workspace)
    session.bounds = session.bounds.narrowed(workspace.bounds)
    workspace.give_back()
    return fractions
