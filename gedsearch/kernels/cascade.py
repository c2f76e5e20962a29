"""Take one query through the compiled stages, with no Python between its pairs.

A priority queue holds blocks of signatures and *candidates*, the graphs that have passed the signature
filter. Each time a candidate comes up it gets the next dearer stage, and goes back unless it is decided. For
the k nearest the lowest bound comes first, so that the threshold falls before much is spent under it. For a
range the cheapest stage does, so that a search which runs out of time has filtered all that it could.
"""

from __future__ import annotations

from gedsearch.core.arrays import Int32s, Int64s, UInt8s
from gedsearch.kernels.exact.solver import Solver, advance, begin, is_decided
from gedsearch.kernels.filters.signature import (
    SIGNATURE_SIZE,
    Excesses,
    SignatureFilter,
    Signatures,
    compare_counts,
    compare_size,
    prefetch_columns,
    sign,
    weigh_nodes,
)
from gedsearch.kernels.filters.spanning_tree import SpanningTree, bound_by_spanning_tree, lay_out_source
from gedsearch.kernels.filters.stars import forget_stars
from gedsearch.kernels.filters.subgraphs import (
    QUERY_COUNTS,
    SUBGRAPH_COUNTS,
    Subgraphs,
    bound_subgraphs,
    count_subgraphs,
    count_walks,
    edits_of_signature,
    limit_edits,
    note_degrees,
)
from gedsearch.kernels.filters.tree_scan import ScanGains, ScanQuery, bound_by_tree_scan, lay_out_query
from gedsearch.kernels.problem import Graphs, load_graph, reset_bounds, update_incumbent
from gedsearch.kernels.queue import Queue, pop, push
from gedsearch.kernels.records import HEADER, N_EDGES, N_NODES, Records, insertion_cost, load_record, number
from gedsearch.kernels.runtime.clock import Clock, expired, fetch_and_increment, now
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.simd import BYTE_LANES, lowest_bit, prefetch
from gedsearch.kernels.runtime.structs import CACHE_LINE, Struct, at

# The stage that last narrowed a pair, in the order of `search.records.STAGES`.
BY_CACHE, BY_SIGNATURE, BY_SPANNING_TREE, BY_LSAPE, BY_ASCENT, BY_TREE = range(6)
BY_GROWTH, BY_ANNEALING, BY_VPLS, BY_LOCAL_BRANCHING, BY_MILP, OPEN = range(6, 12)
# What a candidate gets next: one iteration of the spanning-tree filter, all of them, or the solver.
FIRST_ITERATION, ALL_ITERATIONS, SOLVER = range(3)
# What `work` is asked: to go through the queue, or to begin or resume the pair that the solver holds.
QUEUE, BEGIN_PAIR, RESUME_PAIR = range(3)
UNKNOWN = 2**61
ANY_DISTANCE = UNKNOWN - 1
# A block is numbered by its shard and its place there.
_MAX_BLOCKS = 2**32
# The query's signature and subgraph counts, which it has for each shard, since each has buckets of its own.
QUERY_BYTES = SIGNATURE_SIZE + QUERY_COUNTS

# Of the spanning-tree filter. Of the molecules that it can rule out at all, 99% go within so many.
_ITERATIONS = 16
# Between two stages a block waits for so many others, while the memory that it needs next is on its way.
_LAG = 3
# Room for the blocks in all four stages.
OPEN_BLOCKS = 16
# The clock is read after so many blocks.
_BLOCKS_AT_ONCE = 64
# Storing an interval takes about as long as this many nanoseconds of search.
_WORTH_KEEPING = 300_000


class Shard(Struct):
    """Graph g of a shard has the position `first + g` in its collection.

    The records of a signature's graphs follow one another, from its `first_record` on.
    `subgraph_counts` is by entry.
    """

    first: int
    records: Records
    signatures: Signatures
    first_record: Int32s
    subgraph_counts: UInt8s
    signature_filter: SignatureFilter


class PricedShards(Struct):
    """A collection under one pricing. `name_rank` is by position, and breaks ties."""

    n_shards: int
    shards: list[Shard]
    largest_profit: int
    name_rank: Int32s


class CandidateBounds(Struct):
    """One query's candidates, a row each, shared by the threads that work on them.

    For the `k` nearest or, if k is 0, for a range. If `is_restricted`, only `allowed` positions get a row.
    """

    targets: PricedShards
    query_counts: UInt8s
    subgraphs: Subgraphs
    scan: ScanQuery
    allowed: UInt8s
    is_restricted: int
    k: int
    # No row beyond this matters. Threads lower it as they find neighbours.
    threshold: int
    # Distances this close may be ties. If it is 0, a tie with a later name than the k-th is beyond too.
    tie: int
    # The first thread to run out of work ends the slice for all.
    time_slice: Clock
    n_rows: Int64s
    # Graphs that the tree scan ruled out, which have no row.
    n_scanned: Int64s
    # Rows below this were there before the threads started, so each is whole.
    n_earlier_rows: int
    position: Int64s
    lower: Int64s
    upper: Int64s
    next_step: UInt8s
    stage: UInt8s
    # The number of the row's node map in `maps`, which costs `upper`; -1 for the one that deletes everything.
    map_number: Int64s
    n_maps: Int64s
    max_maps: int
    maps: Int32s
    # Written by `summarize`: the rows that may belong in the answer, and how many rows each stage decided.
    n_listed: int
    listed: Int64s
    decided: Int64s


class OpenBlock(Struct):
    """A block of signatures from `first` on. `near` has a bit for each that is to be filtered now.

    Those of its graphs that are left for the tree scan are in the worker's `passed`.
    """

    item: int
    shard: int
    first: int
    near: int
    first_passed: int
    stop_passed: int
    excesses: Excesses


class Passed(Struct):
    """Graphs of the open blocks, as entries of their shards."""

    size: int
    entry: Int64s
    signature: Int64s
    lower: Int64s


class Worker(Struct):
    """One thread's part. The query is graph 0 of `source`.

    At a target beyond `max_nodes` or `max_edges`, `work` returns with `is_too_small` and the size needed.
    `nearest` lists the best `n_nearest` rows that this thread knows of, with their upper bounds.
    """

    solver: Solver
    spanning_tree: SpanningTree
    blocks: list[OpenBlock]
    passed: Passed
    scan_gains: ScanGains
    source: Graphs
    queue: Queue
    task: int
    max_sweeps: int
    pair_threshold: int
    max_nodes: int
    max_edges: int
    is_too_small: int
    needed_nodes: int
    needed_edges: int
    n_nearest: int
    nearest: Int64s
    nearest_upper: Int64s
    nanoseconds: Int64s


@kernel
def start(worker: Worker, bounds: CandidateBounds) -> None:
    """Fill the queue with the open rows, and with the blocks that are within the threshold."""
    started, targets, source, subgraphs = now(), bounds.targets, worker.source, bounds.subgraphs
    for row in range(bounds.n_rows[0]):
        if bounds.lower[row] < bounds.upper[row]:
            _enqueue(worker, bounds, row)
    # The threshold for the k nearest is seldom low enough for subgraphs to repay the memory that they take.
    subgraphs.is_counted = False
    if not bounds.k and bounds.threshold < ANY_DISTANCE:
        count_walks(subgraphs, source, 0)
    if subgraphs.is_counted:
        limit_edits(subgraphs, source)
    for place in range(targets.n_shards):
        mine, buckets = _query_counts(bounds, place), targets.shards[place].signature_filter.source_buckets
        sign(source, 0, buckets, worker.solver.problem.taken, mine)
        if subgraphs.is_counted:
            count_subgraphs(subgraphs, source, 0, buckets, at(mine, SIGNATURE_SIZE))
            note_degrees(subgraphs, source, buckets, at(mine, SIGNATURE_SIZE))
        _queue_blocks(worker, bounds, place)
    bounds.scan.is_usable = False
    if bounds.k or bounds.threshold < ANY_DISTANCE:
        costs = targets.shards[0].signature_filter
        lay_out_query(bounds.scan, worker.source, worker.solver.problem.tables, costs, targets.largest_profit)
    worker.nanoseconds[BY_SIGNATURE] += now() - started


@inline
def _queue_blocks(worker: Worker, bounds: CandidateBounds, place: int) -> None:
    shard, mine = bounds.targets.shards[place], _query_counts(bounds, place)
    signatures, costs, excesses = shard.signatures, shard.signature_filter, worker.blocks[0].excesses
    for size in range(signatures.n_sizes):
        compare_size(costs, worker.source, signatures, size, excesses)
        stop = int(signatures.first_block[size + 1]) if excesses.by_size <= bounds.threshold else 0
        for first in range(signatures.first_block[size], stop, BYTE_LANES):
            columns = at(signatures.greatest_counts, first)
            near = compare_counts(
                costs, worker.source, mine, columns, signatures.n_blocks, excesses, bounds.threshold
            )
            near &= (1 << min(BYTE_LANES, stop - first)) - 1
            while near:
                lane, near = lowest_bit(near), near & near - 1
                key = 4 * excesses.lower[lane] + 3 if bounds.k else -1
                push(worker.queue, key, -1 - place * _MAX_BLOCKS - first - lane)


@step
def _open_blocks(worker: Worker, bounds: CandidateBounds, most: int) -> None:
    """Take some blocks off the queue, and filter their graphs whose signatures are at most `most` away."""
    started, queue, key = now(), worker.queue, worker.queue.key[0]
    n_bounded, blocks = bounds.n_rows[0] + bounds.n_scanned[0], worker.blocks
    turn = n_blocks = worker.passed.size = 0
    while turn <= n_blocks + 3 * _LAG:
        if turn == n_blocks < _BLOCKS_AT_ONCE and queue.size and queue.key[0] == key and queue.item[0] < 0:
            _locate(bounds, blocks[turn % OPEN_BLOCKS], pop(queue))
            n_blocks += 1
        if 0 <= turn - _LAG < n_blocks:
            _compare_signatures(worker, bounds, blocks[(turn - _LAG) % OPEN_BLOCKS], most)
        if 0 <= turn - 2 * _LAG < n_blocks:
            _filter_graphs(worker, bounds, blocks[(turn - 2 * _LAG) % OPEN_BLOCKS], key >> 2)
        if 0 <= turn - 3 * _LAG < n_blocks:
            _add_rows(worker, bounds, blocks[(turn - 3 * _LAG) % OPEN_BLOCKS])
        turn += 1
    has_scanned = bounds.scan.is_usable and bounds.n_rows[0] + bounds.n_scanned[0] > n_bounded
    worker.nanoseconds[BY_SPANNING_TREE if has_scanned else BY_SIGNATURE] += now() - started


@inline
def _locate(bounds: CandidateBounds, block: OpenBlock, item: int) -> None:
    block.item, block.shard = item, (-1 - item) // _MAX_BLOCKS
    signatures, mine = bounds.targets.shards[block.shard].signatures, _query_counts(bounds, block.shard)
    block.first = signatures.first_signature[(-1 - item) % _MAX_BLOCKS]
    prefetch_columns(mine, at(signatures.counts, block.first), signatures.n_signatures)
    prefetch(signatures.first_entry, block.first + BYTE_LANES // 2)
    prefetch(signatures.first_entry, block.first)


@inline
def _query_counts(bounds: CandidateBounds, shard: int) -> UInt8s:
    return at(bounds.query_counts, shard * QUERY_BYTES)


@inline
def _compare_signatures(worker: Worker, bounds: CandidateBounds, block: OpenBlock, most: int) -> None:
    """For those beyond `most`, the block is queued again."""
    shard, mine = bounds.targets.shards[block.shard], _query_counts(bounds, block.shard)
    signatures, costs, excesses = shard.signatures, shard.signature_filter, block.excesses
    number, first, stride = (-1 - block.item) % _MAX_BLOCKS, block.first, signatures.n_signatures
    count, columns = int(signatures.first_signature[number + 1] - first), at(signatures.counts, first)
    compare_size(costs, worker.source, signatures, signatures.size[number], excesses)
    near = compare_counts(costs, worker.source, mine, columns, stride, excesses, most) & (1 << count) - 1
    block.near = near
    if most < bounds.threshold:
        next_lower = UNKNOWN
        for lane in range(count):
            next_lower = min(next_lower, excesses.lower[lane] if excesses.lower[lane] > most else UNKNOWN)
        if next_lower <= bounds.threshold:
            push(worker.queue, 4 * next_lower + 3, block.item)
    if near and bounds.subgraphs.is_counted:
        prefetch(shard.first_record, first + lowest_bit(near))
        weigh_nodes(mine, columns, stride, at(mine, SIGNATURE_SIZE + SUBGRAPH_COUNTS), excesses)
        while near:
            lane, near = lowest_bit(near), near & near - 1
            entry, end = signatures.first_entry[first + lane], signatures.first_entry[first + lane + 1]
            for place in range(entry * SUBGRAPH_COUNTS & -CACHE_LINE, end * SUBGRAPH_COUNTS, CACHE_LINE):
                prefetch(shard.subgraph_counts, place)


@step
def _filter_graphs(worker: Worker, bounds: CandidateBounds, block: OpenBlock, least: int) -> None:
    """List those that pass the subgraph filter. Signatures below `least` have had their turn."""
    shard, mine = bounds.targets.shards[block.shard], at(_query_counts(bounds, block.shard), SIGNATURE_SIZE)
    costs, subgraphs, excesses, passed = (
        shard.signature_filter,
        bounds.subgraphs,
        block.excesses,
        worker.passed,
    )
    near, stop, threshold = block.near, passed.size, bounds.threshold
    while near:
        lane, near = lowest_bit(near), near & near - 1
        signature, lower = block.first + lane, excesses.lower[lane]
        entries = range(shard.signatures.first_entry[signature], shard.signatures.first_entry[signature + 1])
        if subgraphs.is_counted:
            edits = edits_of_signature(costs, subgraphs, excesses, lane)
            for entry in entries:
                counts = at(shard.subgraph_counts, entry * SUBGRAPH_COUNTS)
                lower = bound_subgraphs(costs, subgraphs, mine, counts, edits)
                if lower <= threshold:
                    passed.entry[stop], passed.signature[stop], passed.lower[stop] = entry, signature, lower
                    stop += 1
        elif lower >= least:
            for entry in entries:
                passed.entry[stop], passed.signature[stop], passed.lower[stop] = entry, signature, lower
                stop += 1
    block.first_passed, block.stop_passed, passed.size = passed.size, stop, stop
    for place in range(block.first_passed, stop if subgraphs.is_counted else 0):
        record = _record_start(shard, block, passed, place)
        prefetch(shard.records.narrow, record)
        prefetch(shard.records.narrow, record + CACHE_LINE)


@inline
def _record_start(shard: Shard, block: OpenBlock, passed: Passed, place: int) -> int:
    signature, length = passed.signature[place], HEADER + block.excesses.n_nodes + 3 * block.excesses.n_edges
    before = passed.entry[place] - shard.signatures.first_entry[signature]
    return int(shard.first_record[signature] + before * length)


@inline
def _add_rows(worker: Worker, bounds: CandidateBounds, block: OpenBlock) -> None:
    """For the block's graphs that are allowed and pass the tree scan, where it applies."""
    shard, passed = bounds.targets.shards[block.shard], worker.passed
    for place in range(block.first_passed, block.stop_passed):
        entry, lower, stage = passed.entry[place], passed.lower[place], BY_SIGNATURE
        if bounds.is_restricted and not bounds.allowed[shard.first + shard.signatures.graph[entry]]:
            continue
        next_step = (
            FIRST_ITERATION if bounds.k else SOLVER if bounds.threshold >= ANY_DISTANCE else ALL_ITERATIONS
        )
        if bounds.scan.is_usable and shard.records.is_narrow:
            record = _record_start(shard, block, passed, place)
            lower = max(lower, bound_by_tree_scan(bounds.scan, worker.scan_gains, shard.records, record))
            stage, next_step = BY_SPANNING_TREE, ALL_ITERATIONS
        if lower <= bounds.threshold:
            row = fetch_and_increment(bounds.n_rows)
            bounds.position[row] = shard.first + shard.signatures.graph[entry]
            bounds.next_step[row], bounds.stage[row] = next_step, stage
            bounds.lower[row], bounds.upper[row], bounds.map_number[row] = lower, UNKNOWN, -1
            _enqueue(worker, bounds, row)
        elif stage == BY_SPANNING_TREE:
            fetch_and_increment(bounds.n_scanned)


@step
def _enqueue(worker: Worker, bounds: CandidateBounds, row: int) -> None:
    next_step, lower = int(bounds.next_step[row]), bounds.lower[row]
    if bounds.k:
        key = 4 * lower + SOLVER - next_step
    else:
        # A pair that is known to be within the range needs only its exact distance, and comes last.
        key = (next_step + (bounds.upper[row] <= bounds.threshold) << 56) + lower
    push(worker.queue, key, row)


@kernel
def work(worker: Worker, bounds: CandidateBounds) -> None:
    """Do `worker.task` until the slice ends. A second kernel that called the solver would compile it too."""
    solver, problem, is_pair = worker.solver, worker.solver.problem, worker.task != QUEUE
    if worker.task != RESUME_PAIR:
        forget_stars(solver.stars)
    if not is_pair:
        started = now()
        load_graph(problem.source, worker.source, 0)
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
            costs = _shard_of(bounds, row).signature_filter
            bound_by_spanning_tree(problem, tree, costs, threshold, iterations)
            bounds.next_step[row] += 1
            bounds.stage[row] = BY_SPANNING_TREE
            _record(worker, bounds, row, problem.lower <= threshold and problem.upper < problem.total)
            if problem.lower <= threshold and problem.lower < bounds.upper[row]:
                _enqueue(worker, bounds, row)
            worker.nanoseconds[BY_SPANNING_TREE] += now() - started
            if expired(bounds.time_slice) or expired(problem.clock):
                break
    return -1


@step
def _shard_of(bounds: CandidateBounds, row: int) -> Shard:
    low, high = 0, bounds.targets.n_shards
    while high - low > 1:
        middle = (low + high) >> 1
        if bounds.targets.shards[middle].first <= bounds.position[row]:
            low = middle
        else:
            high = middle
    return bounds.targets.shards[low]


@inline
def _load_row(worker: Worker, bounds: CandidateBounds, row: int) -> bool:
    """False if the workspace is too small for it."""
    problem, shard = worker.solver.problem, _shard_of(bounds, row)
    record = shard.records.start[bounds.position[row] - shard.first]
    worker.needed_nodes = number(shard.records, record + N_NODES)
    worker.needed_edges = number(shard.records, record + N_EDGES)
    worker.is_too_small = worker.needed_nodes > worker.max_nodes or worker.needed_edges > worker.max_edges
    if worker.is_too_small:
        return False
    load_record(problem.target, shard.records, record)
    reset_bounds(problem)
    if bounds.map_number[row] >= 0:
        update_incumbent(problem, at(bounds.maps, bounds.map_number[row] * problem.source.n_nodes))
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
    return int(bounds.targets.name_rank[bounds.position[row]])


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
                shard = _shard_of(bounds, row)
                record = shard.records.start[bounds.position[row] - shard.first]
                bounds.upper[row] = _deletion_cost(worker.source) + insertion_cost(shard.records, record)
            if bounds.lower[row] < bounds.upper[row]:
                stage = OPEN
                _enqueue(worker, bounds, row)
        bounds.decided[stage] += 1
    bounds.decided[BY_SPANNING_TREE] += bounds.n_scanned[0]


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
