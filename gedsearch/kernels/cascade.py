"""Take one query through the compiled stages, with no Python between its pairs.

A priority queue holds blocks of signatures and *candidates*, the graphs that have passed the signature
filter. Each time a candidate comes up it gets the next dearer stage, and goes back unless it is decided. For
the k nearest the lowest bound comes first, so that the threshold falls before much is spent under it. For a
range the cheapest stage does, so that a search which runs out of time has filtered all that it could.
"""

from __future__ import annotations

from gedsearch.core.arrays import Int64s
from gedsearch.kernels.blocks import Blocks, open_blocks, queue_blocks
from gedsearch.kernels.candidates import (
    BY_ASCENT,
    BY_LSAPE,
    BY_SIGNATURE,
    BY_SPANNING_TREE,
    BY_TREE,
    FIRST_ITERATION,
    OPEN,
    SOLVER,
    UNKNOWN,
    CandidateBounds,
    enqueue,
    shard_of,
)
from gedsearch.kernels.exact.solver import Solver, advance, begin, is_decided
from gedsearch.kernels.filters.spanning_tree import SpanningTree, bound_by_spanning_tree, lay_out_source
from gedsearch.kernels.filters.stars import forget_stars
from gedsearch.kernels.problem import Graphs, load_graph, reset_bounds, update_incumbent
from gedsearch.kernels.queue import Queue, pop
from gedsearch.kernels.records import N_EDGES, N_NODES, insertion_cost, load_record, number
from gedsearch.kernels.runtime.clock import expired, fetch_and_increment, now
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.structs import Struct, at

# What `work` is asked: to go through the queue, or to begin or resume the pair that the solver holds.
QUEUE, BEGIN_PAIR, RESUME_PAIR = range(3)

# Of the spanning-tree filter. Of the molecules that it can rule out at all, 99% go within so many.
_ITERATIONS = 16
# Storing an interval takes about as long as this many nanoseconds of search.
_WORTH_KEEPING = 300_000


class Worker(Struct):
    """One thread's part.

    At a target beyond `max_nodes` or `max_edges`, `work` returns with `is_too_small` and the size needed.
    It sets `has_left_open` if the solver leaves a row undecided.
    `nearest` lists the best `n_nearest` rows that this thread knows of, with their upper bounds.
    """

    solver: Solver
    spanning_tree: SpanningTree
    blocks: Blocks
    queue: Queue
    task: int
    max_sweeps: int
    pair_threshold: int
    max_nodes: int
    max_edges: int
    is_too_small: int
    has_left_open: int
    needed_nodes: int
    needed_edges: int
    n_nearest: int
    nearest: Int64s
    nearest_upper: Int64s
    nanoseconds: Int64s


@kernel
def start(worker: Worker, bounds: CandidateBounds) -> None:
    """Fill the queue with the open rows, and with the blocks that are within the threshold."""
    started = now()
    for row in range(bounds.n_rows[0]):
        if bounds.lower[row] < bounds.upper[row]:
            enqueue(worker.queue, bounds, row)
    queue_blocks(worker.blocks, bounds, worker.solver.problem)
    worker.nanoseconds[BY_SIGNATURE] += now() - started


@kernel
def work(worker: Worker, bounds: CandidateBounds) -> None:
    """Do `worker.task` until the slice ends. A second kernel that called the solver would compile it too."""
    solver, problem, is_pair = worker.solver, worker.solver.problem, worker.task != QUEUE
    if worker.task != RESUME_PAIR:
        forget_stars(solver.stars)
    if not is_pair:
        started = now()
        load_graph(problem.source, bounds.source, 0)
        lay_out_source(problem, worker.spanning_tree, bounds.targets.largest_profit)
        _find_nearest(worker, bounds, bounds.n_earlier_rows)
        worker.nanoseconds[BY_SPANNING_TREE] += now() - started
    while True:
        row = 0 if is_pair else _filter_until_survivor(worker, bounds)
        if row < 0:
            break
        threshold, started = worker.pair_threshold if is_pair else threshold_for(worker, bounds, row), now()
        if worker.task != RESUME_PAIR:
            begin(solver, threshold, not is_pair)
        begun = finished = now()
        if not is_decided(problem, threshold):
            advance(solver, threshold, worker.max_sweeps, bounds.time_slice if is_pair else problem.clock)
            finished = now()
        # A small pair branches in `begin`, and a resumed one may have done so in an earlier slice.
        branched = max(started, solver.branched_at) if solver.branched_at else finished
        begun = min(begun, branched)
        worker.nanoseconds[BY_LSAPE] += begun - started
        worker.nanoseconds[BY_ASCENT] += branched - begun
        worker.nanoseconds[BY_TREE] += finished - branched
        if is_pair:
            break
        bounds.next_step[row] = SOLVER
        worker.has_left_open |= not is_decided(problem, threshold)
        bounds.stage[row] = BY_TREE if solver.branched_at else BY_ASCENT if solver.sweeps else BY_LSAPE
        _record(worker, bounds, row, problem.lower <= threshold or finished - started > _WORTH_KEEPING)
        if expired(bounds.time_slice) or expired(problem.clock):
            break
    bounds.time_slice.end = 0


@step
def _filter_until_survivor(worker: Worker, bounds: CandidateBounds) -> int:
    """Go through the queue up to a row that needs the solver, and leave it loaded. -1 ends the work."""
    queue, problem, tree = worker.queue, worker.solver.problem, worker.spanning_tree
    while queue.size and bounds.n_maps[0] < bounds.max_maps:
        started, row = now(), queue.item[0]
        if bounds.k and queue.key[0] >> 2 > bounds.threshold:
            queue.size = 0
        elif row < 0:
            _open_blocks(worker, bounds, queue.key[0] >> 2 if bounds.k else bounds.threshold)
            if expired(bounds.time_slice) or expired(problem.clock):
                break
        elif bounds.lower[row] > threshold_for(worker, bounds, row):
            pop(queue)
        elif not _load_row(worker, bounds, row):
            break
        elif bounds.next_step[row] == SOLVER or not tree.is_usable:
            return pop(queue)
        else:
            threshold = threshold_for(worker, bounds, pop(queue))
            iterations = 1 if bounds.next_step[row] == FIRST_ITERATION else _ITERATIONS
            costs = shard_of(bounds, row).signature_filter
            bound_by_spanning_tree(problem, tree, costs, threshold, iterations)
            bounds.next_step[row] += 1
            bounds.stage[row] = BY_SPANNING_TREE
            _record(worker, bounds, row, problem.lower <= threshold and problem.upper < problem.total)
            if problem.lower <= threshold and problem.lower < bounds.upper[row]:
                enqueue(worker.queue, bounds, row)
            worker.nanoseconds[BY_SPANNING_TREE] += now() - started
            if expired(bounds.time_slice) or expired(problem.clock):
                break
    return -1


@inline
def _open_blocks(worker: Worker, bounds: CandidateBounds, most: int) -> None:
    started = now()
    stage = open_blocks(worker.blocks, bounds, most)
    worker.nanoseconds[stage] += now() - started


@inline
def _load_row(worker: Worker, bounds: CandidateBounds, row: int) -> bool:
    """False if the workspace is too small for it."""
    problem, shard = worker.solver.problem, shard_of(bounds, row)
    record = shard.records.start[bounds.slot[row] - shard.first]
    worker.needed_nodes = number(shard.records, record + N_NODES)
    worker.needed_edges = number(shard.records, record + N_EDGES)
    worker.is_too_small = worker.needed_nodes > worker.max_nodes or worker.needed_edges > worker.max_edges
    if worker.is_too_small:
        return False
    load_record(problem.target, shard.records, record)
    reset_bounds(problem)
    if bounds.map_number[row] >= 0:
        update_incumbent(problem, at(bounds.maps, bounds.map_number[row] * problem.source.n_nodes))
    elif bounds.lower[row] == 0 and problem.source.n_nodes == problem.target.n_nodes:
        # A stored graph that is the query meets itself.
        for i in range(problem.source.n_nodes):
            problem.taken[i] = i
        update_incumbent(problem, problem.taken)
    problem.lower = min(bounds.lower[row], problem.upper)
    return True


@step
def _record(worker: Worker, bounds: CandidateBounds, row: int, needs_map: bool) -> None:
    problem = worker.solver.problem
    bounds.lower[row] = problem.lower
    if bounds.map_number[row] < 0 and needs_map:
        bounds.map_number[row] = fetch_and_increment(bounds.n_maps)
    if bounds.map_number[row] >= 0:
        node_map = at(bounds.maps, bounds.map_number[row] * problem.source.n_nodes)
        for i in range(problem.source.n_nodes):
            node_map[i] = problem.best_map[i]
        bounds.upper[row] = problem.upper
        if bounds.k and problem.upper <= bounds.threshold:
            _rank(worker, bounds, row)


@step
def threshold_for(worker: Worker, bounds: CandidateBounds, row: int) -> int:
    """The greatest distance at which a row would belong in the answer."""
    if bounds.k == 0 or worker.n_nearest < bounds.k:
        return bounds.threshold
    is_later = bounds.tie == 0 and _name_rank(bounds, row) > _name_rank(bounds, worker.nearest[bounds.k - 1])
    return int(
        min(bounds.threshold, worker.nearest_upper[bounds.k - 1] + bounds.tie - (1 if is_later else 0))
    )


@inline
def _name_rank(bounds: CandidateBounds, row: int) -> int:
    return int(bounds.targets.name_rank[bounds.slot[row]])


@step
def _find_nearest(worker: Worker, bounds: CandidateBounds, n_rows: int) -> None:
    worker.n_nearest = 0
    for row in range(n_rows if bounds.k else 0):
        if bounds.upper[row] <= threshold_for(worker, bounds, row):
            _rank(worker, bounds, row)


@step
def _rank(worker: Worker, bounds: CandidateBounds, row: int) -> None:
    """Insert a row among the nearest, or move it up. The lists have room for one more than k."""
    nearest, uppers, upper, place = worker.nearest, worker.nearest_upper, bounds.upper[row], 0
    while place < worker.n_nearest and nearest[place] != row:
        place += 1
    worker.n_nearest = min(bounds.k, max(worker.n_nearest, place + 1))
    while place and (
        uppers[place - 1] > upper
        or (uppers[place - 1] == upper and _name_rank(bounds, nearest[place - 1]) > _name_rank(bounds, row))
    ):
        nearest[place], uppers[place] = nearest[place - 1], uppers[place - 1]
        place -= 1
    nearest[place], uppers[place] = row, upper
    if worker.n_nearest == bounds.k:
        # Threads may race here: each one's value is a valid threshold.
        bounds.threshold = min(bounds.threshold, uppers[bounds.k - 1] + bounds.tie)


@kernel
def summarize(worker: Worker, bounds: CandidateBounds) -> None:
    """List the rows that may belong in the answer, each with an upper bound, and queue the open ones anew.

    `worker.queue` must hold all that any thread has left.
    """
    queue = worker.queue
    _find_nearest(worker, bounds, bounds.n_rows[0])
    while queue.size and queue.key[0] >> 2 <= bounds.threshold:
        if queue.item[0] < 0:
            _open_blocks(worker, bounds, bounds.threshold)
        else:
            pop(queue)
    queue.size = bounds.n_listed = 0
    for stage in range(OPEN + 1):
        bounds.decided[stage] = 0
    for row in range(bounds.n_rows[0]):
        stage = bounds.stage[row]
        if bounds.lower[row] <= threshold_for(worker, bounds, row):
            bounds.listed[bounds.n_listed] = row
            bounds.n_listed += 1
            if bounds.upper[row] == UNKNOWN:
                shard = shard_of(bounds, row)
                record = shard.records.start[bounds.slot[row] - shard.first]
                bounds.upper[row] = _deletion_cost(bounds.source) + insertion_cost(shard.records, record)
            if bounds.lower[row] < bounds.upper[row]:
                stage = OPEN
                enqueue(worker.queue, bounds, row)
        bounds.decided[stage] += 1
    bounds.decided[BY_SPANNING_TREE] += bounds.n_scanned[0]
    bounds.decided[BY_SIGNATURE] += bounds.n_considered - bounds.n_rows[0] - bounds.n_scanned[0]


@kernel
def threshold_of(worker: Worker, bounds: CandidateBounds, row: int) -> int:
    """`threshold_for`, as of the last `summarize`."""
    return threshold_for(worker, bounds, row)


@step
def _deletion_cost(source: Graphs) -> int:
    cost = 0
    for node in range(source.node_start[1]):
        cost += source.node_cost[source.node_type[node]]
    for edge in range(source.edge_start[1]):
        cost += source.arc_cost[source.edge_type[edge]]
    return cost
