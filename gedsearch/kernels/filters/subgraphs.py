"""The subgraph filter: counts of small subgraphs, of which one edit destroys only so many.

Graphs with one signature differ in how their labels are joined. Three groups of counts tell some of that:

- *Edges*, by their own bucket and those of their ends.
- *Paths* of three edges, by the buckets of the edges alone. Those that are lost lie on the edited edges.
- *Walks* that never turn back, by their length: between *branch nodes*, which have three edges or more, and
  from one back to itself. They have no labels, so only deleting an edge destroys any.

Kinds that share a counter, and counts that stop at 255, weaken the bound but keep it valid. docs/solver.md
derives it.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s, UInt8s
from gedsearch.kernels.filters.signature import NODE_BUCKETS, Buckets, Excesses, SignatureFilter, add_count
from gedsearch.kernels.problem import Graphs
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.simd import (
    BYTE_LANES,
    LANES,
    excess_of_8,
    excess_of_16,
    load,
    reduce_max,
    reduce_sum,
    shortfall,
    store,
)
from gedsearch.kernels.runtime.structs import Struct, at, zeros

_EDGES, _PATHS, _WALKS, SUBGRAPH_COUNTS = 0, 16, 24, 32
# Paths tell the two commonest buckets of edges from each other and from the rest.
_PATH_BUCKETS, _TWO_BUCKETS, _PATH_KINDS = 3, 9, 8
# A query's counts are followed by the greatest degree in each bucket of its nodes, and for each kind of path
# by lanes of the number through each edge.
_THROUGH = SUBGRAPH_COUNTS + NODE_BUCKETS
QUERY_COUNTS = _THROUGH + _PATH_KINDS * BYTE_LANES
# Walks between branch nodes have 1 to 4 edges, and closed ones 5 to 8. More lengths rule out 2% more.
_LONGEST_OPEN, _LONGEST_CLOSED = 4, 8
# Up to this size, counting takes under 0.1 ms and walks fit 32 bits. A larger graph gets 255 for all counts.
_MAX_NODES, _MAX_EDGES, _MAX_DEGREE, _UNCOUNTED = 128, 160, 8, 255
# Of one graph's paths over another's.
_MAX_EXCESS = _PATH_KINDS * 255
_ANY_LOSS = 2**62

# A signature's bound, less an exchange for each edited edge. The fewest deleted edges, and edited ones.
# Whether no edge need be inserted. The most edges at the fewest exchanged nodes, and at one more.
Edits = tuple[int, int, int, int, int, int]


class Subgraphs(Struct):
    """Scratch for counting one graph. Of a query, it then has what the bound needs besides the counts."""

    is_counted: int
    n_nodes: int
    n_edges: int
    degree: Int32s
    branch_nodes: Int32s
    # By node: its edges in each bucket of paths, and the paths of two edges from it, by their buckets.
    around: Int32s
    onward: Int32s
    # The paths of each kind through one edge.
    through: Int32s
    # A lane for each first node: the walks that end at each node, now and one edge later, and with each arc.
    at_node: Int32s
    on_arc: Int32s
    walks: Int64s
    # Entry k bounds the edges at any k nodes, the paths through any k edges, and from below the edits
    # that destroy k paths.
    most_edges: Int32s
    most_paths: Int32s
    fewest_edges: UInt8s


class Passed(Struct):
    """Graphs that have passed, as entries of their shards, with the lanes of their signatures."""

    size: int
    entry: Int64s
    lane: Int64s


def new_passed(n_graphs: int) -> Passed:
    return Passed(**zeros(np.int64, n_graphs, "entry lane"))


def new_subgraphs() -> Subgraphs:
    return Subgraphs(
        **zeros(np.int32, _PATH_BUCKETS * _MAX_NODES, "degree branch_nodes around most_edges most_paths"),
        **zeros(np.int32, _TWO_BUCKETS * _MAX_NODES, "onward through"),
        **zeros(np.int32, 2 * _MAX_EDGES * LANES, "at_node on_arc"),
        **zeros(np.int64, _LONGEST_CLOSED, "walks"),
        **zeros(np.uint8, _MAX_EXCESS + 1, "fewest_edges"),
    )


def subgraphs_of(graphs: Graphs, buckets: Buckets, order: Int32s) -> UInt8s:
    """The counts of the graphs in that order, one graph after another."""
    counts = np.empty((len(order), SUBGRAPH_COUNTS), np.uint8)
    _count_all(new_subgraphs(), graphs, buckets, order, counts)
    return counts.ravel()


@kernel
def _count_all(scratch: Subgraphs, graphs: Graphs, buckets: Buckets, order: Int32s, counts: UInt8s) -> None:
    for place in range(len(order)):
        count_walks(scratch, graphs, order[place])
        count_subgraphs(scratch, graphs, order[place], buckets, counts[place])


@step
def count_walks(scratch: Subgraphs, graphs: Graphs, graph: int) -> None:
    """Begins a graph. Walks do not depend on the buckets, so a query's are counted once for all shards."""
    first, degree = graphs.edge_start[graph], scratch.degree
    n_nodes = scratch.n_nodes = graphs.node_start[graph + 1] - graphs.node_start[graph]
    n_edges = scratch.n_edges = graphs.edge_start[graph + 1] - first
    scratch.is_counted = int(n_nodes <= _MAX_NODES and n_edges <= _MAX_EDGES)
    if not scratch.is_counted:
        return
    sources, targets, n_branch_nodes = at(graphs.edge_source, first), at(graphs.edge_target, first), 0
    for node in range(n_nodes):
        degree[node] = 0
    for edge in range(n_edges):
        degree[sources[edge]] += 1
        degree[targets[edge]] += 1
    for node in range(n_nodes):
        scratch.branch_nodes[n_branch_nodes] = node
        n_branch_nodes += int(degree[node] > 2)
        if degree[node] > _MAX_DEGREE:
            scratch.is_counted = False
            return
    store(scratch.walks, 0, 0)
    for first_lane in range(0, n_branch_nodes, LANES):
        _walk(scratch, sources, targets, first_lane, n_branch_nodes)


@inline
def _walk(scratch: Subgraphs, sources: Int32s, targets: Int32s, first_lane: int, n_branch_nodes: int) -> None:
    """Add those from eight branch nodes to `walks`, which go by length and count both directions."""
    before, after, on_arc = scratch.at_node, at(scratch.at_node, _MAX_NODES * LANES), scratch.on_arc
    starts, n_lanes = at(scratch.branch_nodes, first_lane), min(LANES, n_branch_nodes - first_lane)
    _clear(before, scratch.n_nodes)
    _clear(on_arc, 2 * scratch.n_edges)
    for lane in range(n_lanes):
        before[starts[lane] * LANES + lane] = 1
    for length in range(_LONGEST_CLOSED):
        _clear(after, scratch.n_nodes)
        for edge in range(scratch.n_edges):
            tail, head, arcs = sources[edge] * LANES, targets[edge] * LANES, at(on_arc, 2 * edge * LANES)
            forth, back = load(before, tail) - load(arcs, LANES), load(before, head) - load(arcs, 0)
            store(arcs, 0, forth)
            store(arcs, LANES, back)
            store(after, head, load(after, head) + forth)
            store(after, tail, load(after, tail) + back)
        if length < _LONGEST_OPEN:
            for other in range(n_branch_nodes):
                scratch.walks[length] += reduce_sum(load(after, scratch.branch_nodes[other] * LANES))
        else:
            for lane in range(n_lanes):
                scratch.walks[length] += after[starts[lane] * LANES + lane]
        before, after = after, before


@inline
def _clear(rows: Int32s, n_rows: int) -> None:
    for row in range(n_rows):
        store(rows, row * LANES, 0)


@step
def count_subgraphs(scratch: Subgraphs, graphs: Graphs, graph: int, buckets: Buckets, counts: UInt8s) -> None:
    """Of the graph that `count_walks` has begun."""
    for place in range(SUBGRAPH_COUNTS):
        counts[place] = 0 if scratch.is_counted else _UNCOUNTED
    if not scratch.is_counted:
        return
    for length in range(_LONGEST_CLOSED):
        add_count(counts, _WALKS + length, scratch.walks[length] >> 1)
    node_type, around = at(graphs.node_type, graphs.node_start[graph]), scratch.around
    for place in range(_PATH_BUCKETS * scratch.n_nodes):
        around[place] = 0
    edges = range(graphs.edge_start[graph], graphs.edge_start[graph + 1])
    for edge in edges:
        tail, head, bucket = (
            graphs.edge_source[edge],
            graphs.edge_target[edge],
            buckets.arc[graphs.edge_type[edge]],
        )
        ends = _unordered(buckets.node[node_type[tail]], buckets.node[node_type[head]])
        add_count(counts, _EDGES + ((3 * ends + bucket) & 15), 1)
        around[_PATH_BUCKETS * tail + min(bucket, _PATH_BUCKETS - 1)] += 1
        around[_PATH_BUCKETS * head + min(bucket, _PATH_BUCKETS - 1)] += 1
    for edge in edges:
        tail, head = graphs.edge_source[edge], graphs.edge_target[edge]
        middle = min(buckets.arc[graphs.edge_type[edge]], _PATH_BUCKETS - 1)
        for first in range(_PATH_BUCKETS):
            for last in range(_PATH_BUCKETS):
                n_paths = _beside(scratch, tail, middle, first) * _beside(scratch, head, middle, last)
                add_count(counts, _PATHS + _path_kind(first, middle, last), n_paths)


@inline
def _beside(scratch: Subgraphs, node: int, own: int, bucket: int) -> int:
    """The edges in a bucket that meet an edge of the bucket `own` at one of its ends."""
    return int(scratch.around[_PATH_BUCKETS * node + bucket]) - int(bucket == own)


@inline
def _path_kind(first: int, middle: int, last: int) -> int:
    return (4 * middle + _unordered(first, last)) & _PATH_KINDS - 1


@inline
def _unordered(one: int, other: int) -> int:
    """Numbers the pairs {0, 0}, {0, 1}, {1, 1}, {0, 2}..."""
    return (max(one, other) * (max(one, other) + 1) >> 1) + min(one, other)


@step
def count_paths_through(query: Subgraphs, source: Graphs, buckets: Buckets, mine: UInt8s) -> None:
    """For each edge of the query, after `count_subgraphs`. A lane gets the greatest counts of its edges."""
    onward, through = query.onward, query.through
    for place in range(_PATH_KINDS * BYTE_LANES):
        mine[_THROUGH + place] = 0
    for place in range(_TWO_BUCKETS * query.n_nodes):
        onward[place] = 0
    for edge in range(query.n_edges):
        tail, head = source.edge_source[edge], source.edge_target[edge]
        own = min(buckets.arc[source.edge_type[edge]], _PATH_BUCKETS - 1)
        for last in range(_PATH_BUCKETS):
            onward[_TWO_BUCKETS * tail + _PATH_BUCKETS * own + last] += _beside(query, head, own, last)
            onward[_TWO_BUCKETS * head + _PATH_BUCKETS * own + last] += _beside(query, tail, own, last)
    for edge in range(query.n_edges):
        tail, head = source.edge_source[edge], source.edge_target[edge]
        own = min(buckets.arc[source.edge_type[edge]], _PATH_BUCKETS - 1)
        store(through, 0, 0)
        for last in range(_PATH_BUCKETS):
            left, right = _beside(query, tail, own, last), _beside(query, head, own, last)
            for other in range(_PATH_BUCKETS):
                through[_path_kind(other, own, last)] += _beside(query, tail, own, other) * right
                two = at(onward, _PATH_BUCKETS * other + last)
                through[_path_kind(own, other, last)] += two[_TWO_BUCKETS * tail] + two[_TWO_BUCKETS * head]
            # `onward` includes the paths that begin with this edge itself.
            through[_path_kind(own, own, last)] -= left + right
        query.most_paths[edge + 1] = reduce_sum(load(through, 0))
        for kind in range(_PATH_KINDS):
            place = _THROUGH + kind * BYTE_LANES + (edge & BYTE_LANES - 1)
            mine[place] = max(mine[place], through[kind])


@step
def limit_edits(query: Subgraphs) -> None:
    """Fill the tables of what few edits can touch, after `count_paths_through`."""
    for node in range(query.n_nodes):
        query.most_edges[node + 1] = query.degree[node]
    _sum_greatest_first(query.most_edges, query.n_nodes)
    _sum_greatest_first(query.most_paths, query.n_edges)
    query.most_edges[query.n_nodes + 1], n_edges = query.most_edges[query.n_nodes], 0
    for n_paths in range(min(_MAX_EXCESS, query.most_paths[query.n_edges]) + 1):
        n_edges += query.most_paths[n_edges] < n_paths
        query.fewest_edges[n_paths] = n_edges


@step
def _sum_greatest_first(values: Int32s, count: int) -> None:
    """Replace `values[1 : count + 1]` by the sums of the greatest 1, 2, 3... of them."""
    for place in range(1, count + 1):
        value, hole = values[place], place
        while hole > 1 and values[hole - 1] < value:
            values[hole], hole = values[hole - 1], hole - 1
        values[hole] = value
    for place in range(2, count + 1):
        values[place] += values[place - 1]


@inline
def note_degrees(query: Subgraphs, source: Graphs, buckets: Buckets, mine: UInt8s) -> None:
    greatest = at(mine, SUBGRAPH_COUNTS)
    for bucket in range(NODE_BUCKETS):
        greatest[bucket] = 0
    for node in range(query.n_nodes):
        bucket = buckets.node[source.node_type[node]]
        greatest[bucket] = max(greatest[bucket], query.degree[node])


@inline
def filter_by_subgraphs(
    costs: SignatureFilter,
    query: Subgraphs,
    mine: UInt8s,
    excesses: Excesses,
    lane: int,
    most: int,
    all_counts: UInt8s,
    entries: range,
    passed: Passed,
) -> None:
    """Add the entries of the lane's signature that may be at most `most` away.

    Paths are dearer, so they come second. Neither loop has a branch: its outcome could not be predicted.
    """
    edits, end = _edits_of_signature(costs, query, excesses, lane), passed.size
    limits = _loss_limit(costs, edits, most, 0, 0), _loss_limit(costs, edits, most, 1, 0)
    for entry in entries:
        loss, moved = _losses(costs, mine, at(all_counts, entry * SUBGRAPH_COUNTS), edits)
        passed.entry[end] = entry
        end += loss <= (limits[1] if moved else limits[0])
    stop = passed.size
    for place in range(stop, end):
        counts = at(all_counts, passed.entry[place] * SUBGRAPH_COUNTS)
        loss, moved = _losses(costs, mine, counts, edits)
        passed.entry[stop], passed.lane[stop] = passed.entry[place], lane
        stop += loss <= _loss_limit(costs, edits, most, moved, _edits_for_paths(query, mine, counts))
    passed.size = stop


@inline
def _edits_of_signature(costs: SignatureFilter, query: Subgraphs, excesses: Excesses, lane: int) -> Edits:
    """What the signature in that lane of `excesses` tells of all its graphs."""
    more_edges, deleted = query.n_edges - excesses.n_edges, int(excesses.deleted_edges[lane])
    spare = max(0, query.n_nodes - excesses.n_nodes) - excesses.nodes[lane]
    exchanged, degrees = max(0, -spare), excesses.degrees[lane]
    edited = max(deleted, int(excesses.edges[lane]))
    return (
        excesses.lower[lane] - edited * costs.edges.exchange,
        deleted,
        edited,
        int(deleted == more_edges),
        _edges_at(query, exchanged, spare, degrees),
        _edges_at(query, exchanged + 1, spare, degrees),
    )


@inline
def _losses(costs: SignatureFilter, mine: UInt8s, counts: UInt8s, edits: Edits) -> tuple[int, int]:
    """A graph's *loss*, an exchange for each edge that it lacks, and whether one more edge must be moved."""
    _, deleted, _, inserts_none, _, _ = edits
    # A lost walk means a deleted edge, and a gained one an inserted edge.
    my_walks, walks = at(mine, _WALKS), at(counts, _WALKS)
    loses_walks = (excess_of_8(my_walks, walks) > 0) & (deleted == 0)
    gains_walks = (excess_of_8(walks, my_walks) > 0) & (walks[0] != _UNCOUNTED)
    lost = excess_of_16(at(mine, _EDGES), at(counts, _EDGES))
    return lost * costs.edges.exchange, loses_walks | gains_walks & inserts_none


@inline
def _loss_limit(costs: SignatureFilter, edits: Edits, most: int, moved: int, edited: int) -> int:
    """The greatest loss of a graph within `most`, if at least so many edges are edited.

    The more nodes are exchanged, the fewer lost edges need edits of their own: with two more, none.
    """
    cost, deleted, by_signature, _, at_fewest, at_one_more = edits
    by_node, by_edge = costs.nodes.exchange, costs.edges.exchange
    left = most - cost - moved * (costs.edges.delete + costs.edges.insert - by_edge)
    spare = left - max(edited, max(by_signature, deleted + moved)) * by_edge
    limit = left + at_fewest * by_edge if spare >= 0 else -1
    limit = max(limit, left - by_node + at_one_more * by_edge if spare >= by_node else -1)
    return int(_ANY_LOSS if spare >= 2 * by_node else limit)


@inline
def _edits_for_paths(query: Subgraphs, mine: UInt8s, counts: UInt8s) -> int:
    """At least so many edges are edited in a graph with these counts."""
    # The lost paths that are left for other edits, if that of the lane's edge is one.
    left = shortfall(mine, 0, 0)
    for kind in range(_PATH_KINDS):
        lost_paths = max(mine[_PATHS + kind], counts[_PATHS + kind]) - counts[_PATHS + kind]
        left = left + shortfall(mine, _THROUGH + kind * BYTE_LANES, lost_paths)
    loses_any = excess_of_8(at(mine, _PATHS), at(counts, _PATHS)) > 0
    return loses_any + int(query.fewest_edges[-reduce_max(0 - left)])


@inline
def _edges_at(query: Subgraphs, exchanged: int, spare: int, degrees: int) -> int:
    """At most so many edges end at the exchanged nodes."""
    return int(
        min(query.most_edges[exchanged], degrees + query.most_edges[min(query.n_nodes, exchanged + spare)])
    )
