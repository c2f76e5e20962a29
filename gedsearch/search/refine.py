"""Filter and refine: spend one query's time on its open pairs, cheapest stage first.

The first *pass* through the queue filters the candidates, and gives each survivor a few sweeps of the solver.
Those left open get a pass with more sweeps, and so on: one hard pair cannot starve the others, and the
threshold of a kNN query falls before much is spent under it. The last few pairs take turns, each sharing its
time between its search tree and its *improver*, which has the heuristics and the methods for large graphs. A
pair that they do not close goes to the MILPs.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from operator import call
from typing import TYPE_CHECKING

import numpy as np

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds
from gedsearch.core.threads import ThreadPool
from gedsearch.kernels.candidates import BY_ASCENT, BY_MILP, BY_TREE
from gedsearch.kernels.cascade import QUEUE, work
from gedsearch.kernels.problem import Capacity
from gedsearch.kernels.runtime.clock import now
from gedsearch.kernels.workspace import Workspace
from gedsearch.search.candidates import Candidates
from gedsearch.search.open_pair import OpenPair
from gedsearch.search.records import SearchOptions
from gedsearch.search.trees import MAX_BRIEF_CELLS, SharedTree, is_large, slice_after

if TYPE_CHECKING:
    from gedsearch.methods.improve.improver import Finding

# Sweeps for a pair in the first pass, their growth from pass to pass, and their limit. Tuned on molecules.
_FIRST_SWEEPS_FOR_NEAREST, _FIRST_SWEEPS_FOR_RANGE, _SWEEP_GROWTH, _MAX_SWEEPS = 12, 200, 6, 50_000
# Trees kept at once, and the node pairs that they may have together: a memory budget of about 500 MB.
_MAX_TREES, _MAX_TREE_CELLS = 12, 400_000
# Nanoseconds after which a large pair makes way for others. They double with each of its visits.
_FIRST_VISIT = 200_000_000
# A workspace for more node pairs than this is not duplicated for a second thread.
_MAX_THREADED_CELLS = 4_000_000
# The MILPs get this share of the time that a tree has had; without a tree, these seconds for a start.
_MILP_SHARE, _FIRST_MILP_SECONDS = 0.25, 3.0

# Yields before each step whether the step is brief. At each yield the candidates are consistent.
Steps = Iterator[bool]


def ends_at_once(candidates: Candidates, options: SearchOptions, slice_end: int) -> bool:
    """Give a query the first slice of its first pass. Unless that decides all, a `Refinement` must go on."""
    own, queue = candidates.workspace, candidates.queue
    if own.capacity.cells > MAX_BRIEF_CELLS:
        return False
    _begin_slice(candidates, [own], _first_sweeps(candidates), options, slice_end)
    work(own.worker, candidates.table)
    if queue.size or own.worker.has_left_open:
        return False
    candidates.summarize()
    return not queue.size


def _first_sweeps(candidates: Candidates) -> int:
    return _FIRST_SWEEPS_FOR_NEAREST if candidates.table.k else _FIRST_SWEEPS_FOR_RANGE


def _begin_slice(
    candidates: Candidates, workspaces: list[Workspace], sweeps: int, options: SearchOptions, end: int
) -> None:
    for workspace in workspaces:
        workspace.solver.may_branch, worker = options.may_branch, workspace.worker
        worker.task, worker.max_sweeps = QUEUE, sweeps
        worker.is_too_small = worker.has_left_open = False
    candidates.reserve_maps(len(workspaces))
    table = candidates.table
    table.n_earlier_rows, table.time_slice.end = table.n_rows[0], end


class Refinement:
    def __init__(
        self, candidates: Candidates, options: SearchOptions, pool: ThreadPool, deadline: Deadline
    ) -> None:
        self._candidates, self._options, self._pool, self._deadline = candidates, options, pool, deadline
        self._started, self._has_bounded_large_pairs = now(), False
        self._pairs: dict[int, OpenPair] = {}
        self._n_visits: dict[int, int] = defaultdict(int)
        self._improved: set[tuple[int, int]] = set()

    def steps(self, trees: dict[int, SharedTree] | None = None) -> Steps:
        """They end with the candidates summarized. `trees` are those that were begun, by row."""
        candidates = self._candidates
        sweeps = _first_sweeps(candidates)
        while True:
            yield from self._pass(sweeps)
            candidates.summarize()
            sweeps *= _SWEEP_GROWTH
            if not candidates.queue.size or self._deadline.passed:
                return
            if not self._needs_pass(sweeps):
                break
        for row, tree in (trees or {}).items():
            self._pairs[row] = OpenPair(candidates.pair(row), self._options, self._deadline, tree)
        stuck = yield from self._take_turns()
        yield from self._solve_milps({row for row, suits_milps in stuck.items() if suits_milps})

    def _needs_pass(self, sweeps: int) -> bool:
        n_open = self._candidates.queue.size
        if n_open == 1 or sweeps <= _FIRST_SWEEPS_FOR_RANGE:
            return n_open > 1
        most_trees = self._most_trees(min(self._candidates.workspace.capacity.cells, MAX_BRIEF_CELLS))
        return self._options.may_branch and sweeps <= _MAX_SWEEPS and n_open > most_trees

    def _most_trees(self, cells: int) -> int:
        return max(1, min(max(_MAX_TREES, self._pool.n_threads), _MAX_TREE_CELLS // cells))

    def _pass(self, sweeps: int) -> Steps:
        candidates, own = self._candidates, self._candidates.workspace
        table, workspaces = candidates.table, [own]
        while (candidates.queue.size or own.solver.has_skipped) and not self._deadline.passed:
            yield own.capacity.cells <= MAX_BRIEF_CELLS
            spent = now() - self._started
            # Threads pay only once a query has proved not to be trivial.
            is_shared = spent > slice_after(0) and own.capacity.cells <= _MAX_THREADED_CELLS
            n_threads = min(self._pool.threads_an_item, candidates.queue.size or 1) if is_shared else 1
            while len(workspaces) < n_threads:
                workspaces.append(Workspace.borrow())
                workspaces[-1].assist(own)
                workspaces[-1].clock.follow(self._deadline)
            _begin_slice(candidates, workspaces, sweeps, self._options, now() + slice_after(spent))
            if n_threads == 1:
                work(own.worker, table)
            else:
                self._share_queue(workspaces[:n_threads])
            has_skipped = False
            for workspace in workspaces:
                worker, solver = workspace.worker, workspace.solver
                if solver.has_skipped:
                    has_skipped, solver.has_skipped = True, False
                if worker.is_too_small:
                    needed = Capacity(0, 0, worker.needed_nodes, worker.needed_edges)
                    workspace.reserve(Capacity(*map(max, needed, workspace.capacity)))
            if has_skipped and not self._has_bounded_large_pairs:
                yield from self._bound_large_pairs()
                for workspace in workspaces:
                    workspace.clock.follow(self._deadline)
        for workspace in workspaces[1:]:
            self._give_back(workspace)

    def _share_queue(self, workspaces: list[Workspace]) -> None:
        """Deal the queue out for one slice, and gather what is left."""
        queues = [workspace.worker.queue for workspace in workspaces]

        def deal(n_parts: int) -> None:
            keys = np.concatenate([queue.key[: queue.size] for queue in queues])
            items = np.concatenate([queue.item[: queue.size] for queue in queues])
            order = np.argsort(keys)
            for place, queue in enumerate(queues):
                part = order[place::n_parts] if place < n_parts else order[:0]
                queue.size, queue.key[: len(part)], queue.item[: len(part)] = (
                    len(part),
                    keys[part],
                    items[part],
                )

        deal(len(queues))
        self._pool.together(partial(_work, self._candidates), workspaces)
        deal(1)

    def _bound_large_pairs(self) -> Steps:
        """Give each its first bounds, so that it can be ruled out or lower the threshold for the others."""
        candidates, self._has_bounded_large_pairs = self._candidates, True
        candidates.summarize()
        for row in candidates.open_rows():
            if self._deadline.passed:
                return
            threshold = candidates.threshold(row)
            if candidates.table.lower[row] <= threshold and is_large(pair := candidates.pair(row)):
                yield False
                self._load_improvers()
                opened = OpenPair(pair, self._options, self._deadline)
                self._take_in(row, opened.improve(candidates.bounds(row), threshold, 0))
                candidates.summarize()
                if len(self._pairs) < _MAX_TREES:
                    self._pairs[row] = opened

    def _take_turns(self) -> Generator[bool, None, dict[int, bool]]:
        """Returns the rows on which the tree and the improver gave up, and whether each suits the MILPs."""
        candidates, pairs, stuck = self._candidates, self._pairs, dict[int, bool]()
        while not self._deadline.passed and (
            rows := [row for row in candidates.open_rows() if row not in stuck]
        ):
            for row in pairs.keys() - set(rows):
                self._close(pairs.pop(row).tree)
            self._admit([row for row in rows if row not in pairs])
            yield all(each.is_brief for each in pairs.values())
            for row in self._take_turn():
                opened = pairs[row]
                if opened.has_given_up:
                    stuck[row] = opened.suits_milps
                elif opened.is_overdue and opened.suits_milps:
                    yield from self._solve_milp(row, _MILP_SHARE * opened.nanoseconds / 1e9)
                    opened.allowance *= 3
                if opened.tree_has_ended:
                    self._close(opened.tree)
        for opened in pairs.values():
            self._close(opened.tree)
        return stuck

    def _admit(self, waiting: list[int]) -> None:
        """Large pairs without a tree may never close, so after a while they make way for those that wait."""
        pairs, n_visits = self._pairs, self._n_visits
        for row, opened in list(pairs.items()) if waiting else ():
            has_no_tree = opened.tree.is_large and not opened.tree.workspaces
            if has_no_tree and opened.nanoseconds > _FIRST_VISIT << n_visits[row]:
                del pairs[row]
                n_visits[row] += 1
        for row in sorted(waiting, key=n_visits.__getitem__):
            opened = OpenPair(self._candidates.pair(row), self._options, self._deadline)
            trees = [each.tree for each in (opened, *pairs.values()) if not each.tree.is_large]
            if len(pairs) >= self._most_trees(max((tree.cells for tree in trees), default=1)):
                break
            pairs[row] = opened

    def _take_turn(self) -> list[int]:
        """One slice for the pairs that have had least time. Returns their rows."""
        candidates, pairs, spent = self._candidates, self._pairs, now() - self._started
        n_threads = self._pool.threads_an_item if spent > slice_after(0) else 1
        rows = sorted(pairs, key=lambda row: pairs[row].nanoseconds)[:n_threads]
        improving, turn = list[int](), list[tuple[int, Workspace]]()
        for place, row in enumerate(rows):
            best, tree = candidates.bounds(row), pairs[row].tree
            if pairs[row].is_improvers_turn(self._has_room(tree)):
                improving.append(row)
            else:
                ready = tree.ready(len(range(place, n_threads, len(rows))), best, candidates.threshold(row))
                turn += [(row, workspace) for workspace in ready]
        if improving:
            self._load_improvers()
        # While a thread has no branch to work on, turns stay short, so that it soon gets one.
        is_busy = improving or len(turn) == n_threads
        length = slice_after(pairs[rows[0]].nanoseconds // 4 if is_busy else 0)
        candidates.table.time_slice.end = now() + length
        found: dict[int, list[Finding]] = {}

        def improve(row: int) -> None:
            found[row] = pairs[row].improve(candidates.bounds(row), candidates.threshold(row), length)

        tasks = [partial(_work, candidates, workspace) for _, workspace in turn]
        self._pool.together(call, tasks + [partial(improve, row) for row in improving])
        for row, workspace in turn:
            self._narrow(row, workspace.bounds, BY_TREE if workspace.solver.branched_at else BY_ASCENT)
        for row, findings in found.items():
            self._take_in(row, findings)
        candidates.summarize()
        return rows

    def _has_room(self, tree: SharedTree) -> bool:
        """The trees of large pairs, unlike others, begin only when there is memory for them."""
        if not tree.is_large or tree.workspaces:
            return True
        begun = [each.tree for each in self._pairs.values() if each.tree.is_large and each.tree.workspaces]
        return len(begun) < self._most_trees(max(each.cells for each in (tree, *begun)))

    def _load_improvers(self) -> None:
        """Their kernels are compiled when first needed and, like the others, not on a query's time."""
        started = time.monotonic()
        from gedsearch.methods.improve.improver import load_kernels

        load_kernels()
        self._deadline = replace(self._deadline, end=self._deadline.end + time.monotonic() - started)
        for opened in self._pairs.values():
            opened.follow(self._deadline)

    def _take_in(self, row: int, findings: list[Finding]) -> None:
        for stage, nanoseconds, bounds in findings:
            self._candidates.workspace.stats[1, stage] += nanoseconds
            if bounds:
                self._narrow(row, bounds, stage)

    def _narrow(self, row: int, bounds: Bounds, stage: int) -> None:
        candidates = self._candidates
        if bounds.upper < candidates.table.upper[row] and (row, stage) not in self._improved:
            self._improved.add((row, stage))
            candidates.workspace.stats[2, stage] += 1
        candidates.narrow(row, bounds, stage)

    def _solve_milps(self, rows: set[int]) -> Steps:
        """Share the time out in growing slices; a pair that the solver returns early is beyond it."""
        seconds = _FIRST_MILP_SECONDS
        while not self._deadline.passed and (
            waiting := [row for row in self._candidates.open_rows() if row in rows]
        ):
            for row in waiting:
                started = time.monotonic()
                yield from self._solve_milp(row, seconds if len(waiting) > 1 else None)
                if len(waiting) == 1 or time.monotonic() - started < seconds / 2:
                    rows.remove(row)
            seconds *= 4

    def _solve_milp(self, row: int, seconds: float | None) -> Steps:
        yield False
        candidates, started = self._candidates, now()
        start, threshold = candidates.bounds(row), candidates.threshold(row)
        if start.exact or start.lower > threshold or self._deadline.passed:
            return
        from gedsearch.milp.refine import refine

        how, solver, deadline = self._options.refine, self._options.solver, self._deadline.within(seconds)
        found = refine(candidates.pair(row), start, how, deadline, min(threshold, start.upper), solver)
        self._narrow(row, found, BY_MILP)
        candidates.summarize()
        candidates.workspace.stats[1, BY_MILP] += now() - started

    def _close(self, tree: SharedTree) -> None:
        for workspace in tree.workspaces:
            self._give_back(workspace)
        tree.workspaces.clear()

    def _give_back(self, workspace: Workspace) -> None:
        self._candidates.workspace.stats[1] += workspace.stats[1]
        workspace.give_back()


def _work(candidates: Candidates, workspace: Workspace) -> None:
    work(workspace.worker, candidates.table)
