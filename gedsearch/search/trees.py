"""One hard pair's search tree, which lasts from turn to turn and can be shared among threads.

An idle solver steals from a busy one the open branch that is nearest to the root.
"""

from __future__ import annotations

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds, Pair
from gedsearch.kernels.cascade import BEGIN_PAIR, RESUME_PAIR, work
from gedsearch.kernels.exact.layout import count_links
from gedsearch.kernels.exact.solver import (
    AT_ROOT,
    GIVEN_SUBTREE,
    IDLE,
    IN_TREE,
    LARGE,
    STUCK,
    TREE_EXHAUSTED,
    Solver,
)
from gedsearch.kernels.exact.tree import copy_branch
from gedsearch.kernels.problem import Capacity
from gedsearch.kernels.runtime.clock import NEVER, now
from gedsearch.kernels.workspace import Workspace
from gedsearch.search.records import SearchOptions

# Nanoseconds. A slice must end soon for Ctrl-C, and last long enough to make the return to Python negligible.
_SHORTEST_SLICE, _LONGEST_SLICE = 5_000_000, 250_000_000
# With at most so many node pairs, the steps that cannot pause are brief too.
MAX_BRIEF_CELLS = 100_000
# A second solver must first solve the root again, which pays only for a tree that has lasted this long.
_WORTH_SHARING_NS = 10_000_000


def slice_after(spent: int) -> int:
    """Slices grow with the nanoseconds already spent."""
    return min(max(_SHORTEST_SLICE, spent), _LONGEST_SLICE)


def is_large(pair: Pair) -> bool:
    source, target = pair.source, pair.target
    return (source.n_nodes + 2 * len(source.edges)) * (target.n_nodes + 2 * len(target.edges)) > LARGE


class SharedTree:
    """It takes no memory before its first turn."""

    def __init__(self, pair: Pair, options: SearchOptions, deadline: Deadline) -> None:
        self._pair, self._may_branch, self._deadline = pair, options.may_branch, deadline
        self.cells, self.is_large = Capacity.of(pair).cells, is_large(pair)
        self.is_small = self.cells <= MAX_BRIEF_CELLS and not self.is_large
        self.links = count_links(pair) if self.is_large else 0
        self.workspaces: list[Workspace] = []

    @property
    def nanoseconds(self) -> int:
        return sum(sum(workspace.worker.nanoseconds.tolist()) for workspace in self.workspaces)

    @property
    def is_stuck(self) -> bool:
        return any(workspace.solver.stage == STUCK for workspace in self.workspaces)

    def follow(self, deadline: Deadline) -> None:
        self._deadline = deadline
        for workspace in self.workspaces:
            workspace.clock.follow(deadline)

    def ready(self, n_threads: int, best: Bounds, threshold: int) -> list[Workspace]:
        """At most `n_threads` workspaces that have work, set up for a turn."""
        turn = self._with_work(n_threads) if self.workspaces else [self._new_workspace()]
        for workspace in turn:
            workspace.adopt(best)
            workspace.worker.pair_threshold = threshold
        return turn

    def first_turn(self, best: Bounds | None, threshold: int) -> Bounds:
        """On this thread, for one short slice: enough for most pairs."""
        workspace = self._new_workspace()
        if best:
            workspace.adopt(best)
        workspace.worker.pair_threshold, workspace.candidates.time_slice.end = (
            threshold,
            now() + slice_after(0),
        )
        work(workspace.worker, workspace.candidates)
        return workspace.bounds

    def _with_work(self, n_threads: int) -> list[Workspace]:
        first, *others = solvers = [workspace.solver for workspace in self.workspaces]
        if all(solver.stage == IDLE or (solver.is_standby and solver.stage == AT_ROOT) for solver in solvers):
            first.stage, first.cutoff = (
                TREE_EXHAUSTED,
                min(each.cutoff for each in solvers if not each.is_standby),
            )
            for other in others:
                other.is_standby = True
        for idle in [solver for solver in solvers if solver.stage == IDLE]:
            _steal_branch(idle, solvers)
        turn = [workspace for workspace in self.workspaces if workspace.solver.stage != IDLE]
        for workspace in turn:
            workspace.worker.task = RESUME_PAIR
        is_worth_sharing = self.nanoseconds > _WORTH_SHARING_NS
        if len(solvers) < n_threads and first.stage == IN_TREE and is_worth_sharing:
            first.is_shared = True
            turn += [self._new_workspace() for _ in range(n_threads - len(solvers))]
        return turn[:n_threads]

    def _new_workspace(self) -> Workspace:
        workspace = Workspace.borrow()
        workspace.load_pair(self._pair, self._deadline)
        solver, worker = workspace.solver, workspace.worker
        solver.may_branch, solver.is_standby = self._may_branch, bool(self.workspaces)
        solver.is_shared, worker.task, worker.max_sweeps = solver.is_standby, BEGIN_PAIR, NEVER
        self.workspaces.append(workspace)
        return workspace


def _steal_branch(idle: Solver, solvers: list[Solver]) -> None:
    donors = [each for each in solvers if each.stage == IN_TREE and each.tree.depth > each.subtree_depth]
    if not donors:
        return
    donor = min(donors, key=lambda solver: solver.subtree_depth)
    depth = donor.subtree_depth + 1
    if copy_branch(donor.problem, donor.relaxation, donor.tree, depth, idle.relaxation, idle.tree):
        # The part that the solver finished was searched only up to its own cutoff.
        idle.cutoff = donor.cutoff if idle.is_standby else min(idle.cutoff, donor.cutoff)
        idle.stage, idle.is_standby, idle.subtree_depth = GIVEN_SUBTREE, False, donor.subtree_depth
        donor.subtree_depth = depth
