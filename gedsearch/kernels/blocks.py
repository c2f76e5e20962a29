"""From blocks of signatures to candidates: the filters that read a shard without loading any graph.

Their time goes largely to waiting for memory. So each block passes four stages, of which each asks for what
the next will read: finding the block, its signatures, their graphs' subgraphs, and the tree scan.
"""

from __future__ import annotations

from gedsearch.core.arrays import UInt8s
from gedsearch.kernels.candidates import (
    ALL_ITERATIONS,
    ANY_DISTANCE,
    BY_SIGNATURE,
    BY_SPANNING_TREE,
    FIRST_ITERATION,
    SOLVER,
    UNKNOWN,
    CandidateBounds,
    Shard,
    enqueue,
)
from gedsearch.kernels.filters.signature import (
    SIGNATURE_SIZE,
    Excesses,
    compare_counts,
    compare_size,
    new_excesses,
    prefetch_columns,
    sign,
    weigh_nodes,
)
from gedsearch.kernels.filters.subgraphs import (
    QUERY_COUNTS,
    SUBGRAPH_COUNTS,
    Passed,
    count_paths_through,
    count_subgraphs,
    count_walks,
    filter_by_subgraphs,
    limit_edits,
    new_passed,
    note_degrees,
)
from gedsearch.kernels.filters.tree_scan import ScanGains, bound_by_tree_scan, lay_out_query, new_scan_gains
from gedsearch.kernels.problem import Problem
from gedsearch.kernels.queue import Queue, pop, push
from gedsearch.kernels.records import HEADER
from gedsearch.kernels.runtime.clock import fetch_and_increment
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import BYTE_LANES, lowest_bit, prefetch
from gedsearch.kernels.runtime.structs import CACHE_LINE, Struct, at

# A block is numbered by its shard and its place there.
_MAX_BLOCKS = 2**32
# The query's signature and subgraph counts, which it has for each shard, since each has buckets of its own.
QUERY_BYTES = SIGNATURE_SIZE + QUERY_COUNTS
# Between two stages a block waits for so many others.
_LAG = 3
# Room for the blocks in all four stages.
_OPEN_BLOCKS = 16
# The clock is read after so many blocks.
_BLOCKS_AT_ONCE = 64


class OpenBlock(Struct):
    """A block of signatures from `first` on. `near` has a bit for each that is to be filtered now.

    Those of its graphs that are left for the tree scan are among the `Passed`.
    """

    shard: int
    number: int
    first: int
    near: int
    first_passed: int
    stop_passed: int
    excesses: Excesses


class Blocks(Struct):
    """One thread's scratch. `queue` is the thread's, in which a block is a negative item."""

    queue: Queue
    open: list[OpenBlock]
    passed: Passed
    scan_gains: ScanGains


def new_blocks(queue: Queue) -> Blocks:
    blocks = [OpenBlock(excesses=new_excesses()) for _ in range(_OPEN_BLOCKS)]
    return Blocks(queue=queue, open=blocks, passed=new_passed(1), scan_gains=new_scan_gains())


@inline
def queue_blocks(blocks: Blocks, bounds: CandidateBounds, problem: Problem) -> None:
    """Queue the blocks that are within the query's threshold, and count what their filters need of it."""
    targets, source, subgraphs = bounds.targets, bounds.source, bounds.subgraphs
    subgraphs.is_counted, most_blocks, fullest = False, 0, 0
    # The threshold for the k nearest is seldom low enough for subgraphs to repay the memory that they take.
    if not bounds.k and bounds.threshold < ANY_DISTANCE:
        count_walks(subgraphs, source, 0)
    for place in range(targets.n_shards):
        mine, buckets = _query_counts(bounds, place), targets.shards[place].signature_filter.source_buckets
        sign(source, 0, buckets, problem.taken, mine)
        n_blocks = _queue_shard(blocks, bounds, place)
        if n_blocks > most_blocks:
            most_blocks, fullest = n_blocks, place
        if subgraphs.is_counted and n_blocks:
            count_subgraphs(subgraphs, source, 0, buckets, at(mine, SIGNATURE_SIZE))
            count_paths_through(subgraphs, source, buckets, at(mine, SIGNATURE_SIZE))
            note_degrees(subgraphs, source, buckets, at(mine, SIGNATURE_SIZE))
    if subgraphs.is_counted and most_blocks:
        limit_edits(subgraphs)
    bounds.scan.is_usable = False
    if bounds.k or bounds.threshold < ANY_DISTANCE:
        costs = targets.shards[fullest].signature_filter
        lay_out_query(bounds.scan, source, problem.tables, costs, targets.largest_profit)


@inline
def _queue_shard(blocks: Blocks, bounds: CandidateBounds, place: int) -> int:
    """Returns the number of its blocks that were queued."""
    shard, mine, before = bounds.targets.shards[place], _query_counts(bounds, place), blocks.queue.size
    signatures, costs, excesses = shard.signatures, shard.signature_filter, blocks.open[0].excesses
    positions = at(bounds.targets.positions, shard.first)
    last = signatures.first_entry[signatures.n_signatures] - 1
    if bounds.is_restricted and (positions[last] < bounds.first or positions[0] >= bounds.stop):
        return 0
    for size in range(signatures.n_sizes):
        compare_size(costs, bounds.source, signatures, size, excesses)
        stop = int(signatures.first_block[size + 1]) if excesses.by_size <= bounds.threshold else 0
        for first in range(signatures.first_block[size], stop, BYTE_LANES):
            columns = at(signatures.greatest_counts, first)
            near = compare_counts(
                costs, bounds.source, mine, columns, signatures.n_blocks, excesses, bounds.threshold
            )
            near &= (1 << min(BYTE_LANES, stop - first)) - 1
            while near:
                lane, near = lowest_bit(near), near & near - 1
                key = 4 * excesses.lower[lane] + 3 if bounds.k else -1
                push(blocks.queue, key, _item(place, first + lane))
    return blocks.queue.size - before


@step
def open_blocks(blocks: Blocks, bounds: CandidateBounds, most: int) -> int:
    """Take some off the queue, and filter their graphs whose signatures are at most `most` away.

    Returns the stage that the time is counted for.
    """
    queue, key, n_bounded = blocks.queue, blocks.queue.key[0], bounds.n_rows[0] + bounds.n_scanned[0]
    turn = n_taken = blocks.passed.size = 0
    while turn <= n_taken + 3 * _LAG:
        if turn == n_taken < _BLOCKS_AT_ONCE and queue.size and queue.key[0] == key and queue.item[0] < 0:
            _locate(bounds, blocks.open[turn % _OPEN_BLOCKS], pop(queue))
            n_taken += 1
        if 0 <= turn - _LAG < n_taken:
            _compare_signatures(blocks, bounds, blocks.open[(turn - _LAG) % _OPEN_BLOCKS], most)
        if 0 <= turn - 2 * _LAG < n_taken:
            _filter_graphs(blocks.passed, bounds, blocks.open[(turn - 2 * _LAG) % _OPEN_BLOCKS], key >> 2)
        if 0 <= turn - 3 * _LAG < n_taken:
            _add_rows(blocks, bounds, blocks.open[(turn - 3 * _LAG) % _OPEN_BLOCKS])
        turn += 1
    has_scanned = bounds.scan.is_usable and bounds.n_rows[0] + bounds.n_scanned[0] > n_bounded
    return BY_SPANNING_TREE if has_scanned else BY_SIGNATURE


@inline
def _item(shard: int, block: int) -> int:
    return -1 - shard * _MAX_BLOCKS - block


@inline
def _locate(bounds: CandidateBounds, block: OpenBlock, item: int) -> None:
    block.shard, block.number = (-1 - item) // _MAX_BLOCKS, (-1 - item) % _MAX_BLOCKS
    signatures, mine = bounds.targets.shards[block.shard].signatures, _query_counts(bounds, block.shard)
    block.first = signatures.first_signature[block.number]
    prefetch_columns(mine, at(signatures.counts, block.first), signatures.n_signatures)
    prefetch(signatures.first_entry, block.first + BYTE_LANES // 2)
    prefetch(signatures.first_entry, block.first)


@inline
def _query_counts(bounds: CandidateBounds, shard: int) -> UInt8s:
    return at(bounds.query_counts, shard * QUERY_BYTES)


@inline
def _compare_signatures(blocks: Blocks, bounds: CandidateBounds, block: OpenBlock, most: int) -> None:
    """For those beyond `most`, the block is queued again."""
    shard, mine = bounds.targets.shards[block.shard], _query_counts(bounds, block.shard)
    signatures, costs, excesses = shard.signatures, shard.signature_filter, block.excesses
    number, first, stride = block.number, block.first, signatures.n_signatures
    count, columns = int(signatures.first_signature[number + 1] - first), at(signatures.counts, first)
    compare_size(costs, bounds.source, signatures, signatures.size[number], excesses)
    near = compare_counts(costs, bounds.source, mine, columns, stride, excesses, most) & (1 << count) - 1
    block.near = near
    if most < bounds.threshold:
        next_lower = UNKNOWN
        for lane in range(count):
            next_lower = min(next_lower, excesses.lower[lane] if excesses.lower[lane] > most else UNKNOWN)
        if next_lower <= bounds.threshold:
            push(blocks.queue, 4 * next_lower + 3, _item(block.shard, number))
    if near and bounds.subgraphs.is_counted:
        prefetch(shard.first_record, first + lowest_bit(near))
        weigh_nodes(mine, columns, stride, at(mine, SIGNATURE_SIZE + SUBGRAPH_COUNTS), excesses)
        while near:
            lane, near = lowest_bit(near), near & near - 1
            entry, end = signatures.first_entry[first + lane], signatures.first_entry[first + lane + 1]
            for place in range(entry * SUBGRAPH_COUNTS & -CACHE_LINE, end * SUBGRAPH_COUNTS, CACHE_LINE):
                prefetch(shard.subgraph_counts, place)


@step
def _filter_graphs(passed: Passed, bounds: CandidateBounds, block: OpenBlock, least: int) -> None:
    """List those that pass the subgraph filter. Signatures below `least` have had their turn."""
    shard, mine = bounds.targets.shards[block.shard], at(_query_counts(bounds, block.shard), SIGNATURE_SIZE)
    costs, subgraphs, excesses = shard.signature_filter, bounds.subgraphs, block.excesses
    near, first_entry = block.near, at(shard.signatures.first_entry, block.first)
    block.first_passed = passed.size
    while near:
        lane, near = lowest_bit(near), near & near - 1
        entries = range(first_entry[lane], first_entry[lane + 1])
        if subgraphs.is_counted:
            counts, most = shard.subgraph_counts, bounds.threshold
            filter_by_subgraphs(costs, subgraphs, mine, excesses, lane, most, counts, entries, passed)
        elif excesses.lower[lane] >= least:
            for entry in entries:
                passed.entry[passed.size], passed.lane[passed.size] = entry, lane
                passed.size += 1
    block.stop_passed = passed.size
    # The graphs of one signature follow one another, but those that pass the filter are far apart.
    for place in range(block.first_passed, passed.size if subgraphs.is_counted else 0):
        record = _record_start(shard, block, passed, place)
        prefetch(shard.records.narrow, record)
        prefetch(shard.records.narrow, record + CACHE_LINE)


@inline
def _record_start(shard: Shard, block: OpenBlock, passed: Passed, place: int) -> int:
    signature = block.first + passed.lane[place]
    length = HEADER + block.excesses.n_nodes + 3 * block.excesses.n_edges
    before = passed.entry[place] - shard.signatures.first_entry[signature]
    return int(shard.first_record[signature] + before * length)


@inline
def _slot(shard: Shard, entry: int) -> int:
    return int(shard.first + shard.signatures.graph[entry])


@inline
def _is_allowed(bounds: CandidateBounds, slot: int) -> bool:
    position = bounds.targets.positions[slot]
    return bool(
        bounds.first <= position < bounds.stop
        and (not bounds.has_mask or bounds.allowed[position - bounds.first])
    )


@inline
def _add_rows(blocks: Blocks, bounds: CandidateBounds, block: OpenBlock) -> None:
    """For the block's graphs that are allowed and pass the tree scan, where it applies."""
    shard, passed = bounds.targets.shards[block.shard], blocks.passed
    for place in range(block.first_passed, block.stop_passed):
        entry, lower, stage = passed.entry[place], block.excesses.lower[passed.lane[place]], BY_SIGNATURE
        if bounds.is_restricted and not _is_allowed(bounds, _slot(shard, entry)):
            continue
        next_step = (
            FIRST_ITERATION if bounds.k else SOLVER if bounds.threshold >= ANY_DISTANCE else ALL_ITERATIONS
        )
        if bounds.scan.is_usable and shard.records.is_narrow:
            record = _record_start(shard, block, passed, place)
            lower = max(lower, bound_by_tree_scan(bounds.scan, blocks.scan_gains, shard.records, record))
            stage, next_step = BY_SPANNING_TREE, ALL_ITERATIONS
        if lower <= bounds.threshold:
            row = fetch_and_increment(bounds.n_rows)
            bounds.slot[row] = _slot(shard, entry)
            bounds.next_step[row], bounds.stage[row] = next_step, stage
            bounds.lower[row], bounds.upper[row], bounds.map_number[row] = lower, UNKNOWN, -1
            enqueue(blocks.queue, bounds, row)
        elif stage == BY_SPANNING_TREE:
            fetch_and_increment(bounds.n_scanned)
