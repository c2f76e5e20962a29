"""What the threads of one query share: the collection under its prices, and a row of bounds a candidate."""

from __future__ import annotations

from gedsearch.core.arrays import Int32s, Int64s, UInt8s
from gedsearch.kernels.filters.signature import SignatureFilter, Signatures
from gedsearch.kernels.filters.subgraphs import Subgraphs
from gedsearch.kernels.filters.tree_scan import ScanQuery
from gedsearch.kernels.problem import Graphs
from gedsearch.kernels.queue import Queue, push
from gedsearch.kernels.records import Records
from gedsearch.kernels.runtime.clock import Clock
from gedsearch.kernels.runtime.jit import kernel, step
from gedsearch.kernels.runtime.structs import Struct

# The stage that last narrowed a pair, in the order of `search.records.STAGES`.
BY_CACHE, BY_SIGNATURE, BY_SPANNING_TREE, BY_LSAPE, BY_ASCENT, BY_TREE = range(6)
BY_GROWTH, BY_ANNEALING, BY_VPLS, BY_LOCAL_BRANCHING, BY_MILP, OPEN = range(6, 12)
# What a candidate gets next: one iteration of the spanning-tree filter, all of them, or the solver.
FIRST_ITERATION, ALL_ITERATIONS, SOLVER = range(3)
UNKNOWN = 2**61
ANY_DISTANCE = UNKNOWN - 1


class Shard(Struct):
    """Graph g of a shard has the slot `first + g` in its collection.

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
    """A collection under one pricing. `positions` and `name_rank`, which breaks ties, are by slot."""

    n_shards: int
    shards: list[Shard]
    largest_profit: int
    positions: Int32s
    name_rank: Int32s


class CandidateBounds(Struct):
    """One query's candidates, a row each, shared by the threads that work on them.

    The query is graph 0 of `source`. It asks for the `k` nearest or, if k is 0, for a range. If
    `is_restricted`, only positions from `first` to before `stop` get a row; and if it `has_mask`, only those
    that are `allowed`, which is counted from `first`.
    """

    source: Graphs
    targets: PricedShards
    n_considered: int
    query_counts: UInt8s
    subgraphs: Subgraphs
    scan: ScanQuery
    is_restricted: int
    first: int
    stop: int
    has_mask: int
    allowed: UInt8s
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
    slot: Int64s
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


@kernel
def load_query(source: Graphs, node_type: Int32s, edges: Int32s, edge_type: Int32s) -> None:
    source.node_start[1], source.edge_start[1] = len(node_type), len(edge_type)
    for node in range(len(node_type)):
        source.node_type[node] = node_type[node]
    for edge in range(len(edge_type)):
        source.edge_source[edge], source.edge_target[edge] = edges[edge, 0], edges[edge, 1]
        source.edge_type[edge] = edge_type[edge]


@step
def enqueue(queue: Queue, bounds: CandidateBounds, row: int) -> None:
    next_step, lower = int(bounds.next_step[row]), bounds.lower[row]
    if bounds.k:
        key = 4 * lower + SOLVER - next_step
    else:
        # A pair that is known to be within the range needs only its exact distance, and comes last.
        key = (next_step + (bounds.upper[row] <= bounds.threshold) << 56) + lower
    push(queue, key, row)


@step
def shard_of(bounds: CandidateBounds, row: int) -> Shard:
    low, high = 0, bounds.targets.n_shards
    while high - low > 1:
        middle = (low + high) >> 1
        if bounds.targets.shards[middle].first <= bounds.slot[row]:
            low = middle
        else:
            high = middle
    return bounds.targets.shards[low]
