"""The signature filter: a lower bound from sizes and histograms, in nanoseconds a graph.

A signature counts a graph's nodes by bucket of types, its edges by bucket of types, and its nodes of degree
above 0, 1, 2... Counts stop at 255. What the query has in excess of a target must be deleted or substituted
across buckets, at no less than the cheapest such operation.

The bound never rises when a target's counts do. So the distinct signatures of one *size* are kept in
*blocks*, and the bound for a block's greatest counts holds for all of its graphs.

Signatures are stored count by count, in *columns*. A query reads only those in which it counts anything, for
32 signatures or blocks at a time.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gedsearch.core.arrays import Int16s, Int32s, Int64s, UInt8s
from gedsearch.kernels.problem import Graphs
from gedsearch.kernels.runtime.jit import inline, kernel, step
from gedsearch.kernels.runtime.simd import (
    BYTE_LANES,
    Vector,
    bitmask,
    lowest_bit,
    maximum,
    prefetch,
    shortfall,
    store,
    widen,
)
from gedsearch.kernels.runtime.structs import Struct, at, zeros

NODE_BUCKETS, EDGE_BUCKETS, _DEGREES = 32, 16, 16
SIGNATURE_SIZE = NODE_BUCKETS + EDGE_BUCKETS + _DEGREES
# No sum of counts is greater, so a greater difference in size may be cut to this. It then fits 16 bits.
_MAX_EXCESS = 255 * NODE_BUCKETS
# Signatures of one size are sorted by the commonest edges, the commonest nodes, and then all other counts.
_SORTED_BY = (NODE_BUCKETS, NODE_BUCKETS + 1, 0, 1, 2, 3, 4, NODE_BUCKETS + EDGE_BUCKETS + 2)


class Buckets(Struct):
    """The bucket of each type. An arc shares its bucket with its reverse."""

    node: Int32s
    arc: Int32s


class Signatures(Struct):
    """Sizes have blocks, blocks have signatures, and signatures have entries of `graph`.

    Size s has the blocks `first_block[s]:first_block[s + 1]`, and so on down. `greatest_counts` has columns
    of `n_blocks` numbers, and `counts` of `n_signatures`.
    """

    n_sizes: int
    n_blocks: int
    n_signatures: int
    n_nodes: Int32s
    n_edges: Int32s
    first_block: Int32s
    size: Int32s
    greatest_counts: UInt8s
    first_signature: Int32s
    counts: UInt8s
    first_entry: Int32s
    graph: Int32s


class CheapestEdits(Struct):
    """The least cost of each operation; `exchange` is a substitution across buckets, or else both others."""

    delete: int
    insert: int
    exchange: int


class SignatureFilter(Struct):
    """What the bound needs of a cost model."""

    source_buckets: Buckets
    target_buckets: Buckets
    nodes: CheapestEdits
    edges: CheapestEdits


class Excesses(Struct):
    """One thread's scratch: the query against up to 32 signatures of one size, a lane for each.

    `nodes` and `edges` are the query's excess over all buckets. `degrees` is that of nodes again, with each
    weighted by the greatest degree in its bucket.
    """

    n_nodes: int
    n_edges: int
    by_size: int
    nodes: Int16s
    edges: Int16s
    degrees: Int16s
    deleted_edges: Int16s
    lower: Int64s


def new_excesses() -> Excesses:
    return Excesses(
        **zeros(np.int16, BYTE_LANES, "nodes edges degrees deleted_edges"),
        **zeros(np.int64, BYTE_LANES, "lower"),
    )


def signatures_of(graphs: Graphs, buckets: Buckets) -> dict[str, NDArray[Any]]:
    """The arrays of `Signatures`."""
    n_nodes, n_edges = np.diff(graphs.node_start), np.diff(graphs.edge_start)
    counts = np.empty((len(n_nodes), SIGNATURE_SIZE), np.uint8)
    _sign_all(graphs, buckets, np.empty(n_nodes.max(initial=0), np.int32), counts)
    words = counts.view(np.uint64)
    order = np.lexsort((*words.T, *counts.T[list(_SORTED_BY[::-1])], n_edges, n_nodes))
    first_entry = _starts_of_runs(n_nodes[order], n_edges[order], *(word[order] for word in words.T))
    counts, n_nodes, n_edges = (column[order[first_entry]] for column in (counts, n_nodes, n_edges))
    first_of_size, signature = _starts_of_runs(n_nodes, n_edges), np.arange(len(counts))
    size = np.searchsorted(first_of_size, signature, "right") - 1
    first_signature = np.flatnonzero((signature - first_of_size[size]) % BYTE_LANES == 0)
    numbers = {
        "n_nodes": n_nodes[first_of_size],
        "n_edges": n_edges[first_of_size],
        "first_block": np.append(np.searchsorted(first_signature, first_of_size), len(first_signature)),
        "size": size[first_signature],
        "first_signature": np.append(first_signature, len(counts)),
        "first_entry": np.append(first_entry, len(order)),
        "graph": order,
    }
    return {name: array.astype(np.int32) for name, array in numbers.items()} | {
        "greatest_counts": _columns(np.maximum.reduceat(counts, first_signature)),
        "counts": _columns(counts),
    }


def _columns(rows: UInt8s) -> UInt8s:
    """With room to load a vector from the last number."""
    return np.append(rows.T, np.zeros(BYTE_LANES, np.uint8))


def _starts_of_runs(*columns: NDArray[Any]) -> NDArray[Any]:
    return np.flatnonzero(np.append(True, np.any([each[1:] != each[:-1] for each in columns], axis=0)))


@kernel
def _sign_all(graphs: Graphs, buckets: Buckets, degrees: Int32s, counts: UInt8s) -> None:
    for graph in range(len(counts)):
        sign(graphs, graph, buckets, degrees, counts[graph])


@step
def sign(graphs: Graphs, graph: int, buckets: Buckets, degrees: Int32s, counts: UInt8s) -> None:
    """`degrees` is scratch, with room for the graph's nodes."""
    first_node = graphs.node_start[graph]
    for position in range(SIGNATURE_SIZE):
        counts[position] = 0
    for node in range(graphs.node_start[graph + 1] - first_node):
        add_count(counts, buckets.node[graphs.node_type[first_node + node]], 1)
        degrees[node] = 0
    for edge in range(graphs.edge_start[graph], graphs.edge_start[graph + 1]):
        add_count(counts, NODE_BUCKETS + buckets.arc[graphs.edge_type[edge]], 1)
        for node in (graphs.edge_source[edge], graphs.edge_target[edge]):
            if degrees[node] < _DEGREES:
                add_count(counts, NODE_BUCKETS + EDGE_BUCKETS + degrees[node], 1)
            degrees[node] += 1


@inline
def add_count(counts: UInt8s, position: int, amount: int) -> None:
    counts[position] = min(255, int(counts[position]) + amount)


@inline
def compare_size(
    costs: SignatureFilter, source: Graphs, signatures: Signatures, size: int, excesses: Excesses
) -> None:
    """`by_size` becomes the bound for all graphs of the size. The query is graph 0 of `source`."""
    excesses.n_nodes, excesses.n_edges = signatures.n_nodes[size], signatures.n_edges[size]
    nodes = _surplus_cost(costs.nodes, source.node_start[1] - excesses.n_nodes)
    excesses.by_size = nodes + _surplus_cost(costs.edges, source.edge_start[1] - excesses.n_edges)


@inline
def _surplus_cost(cheapest: CheapestEdits, surplus: int) -> int:
    return max(surplus * cheapest.delete, -surplus * cheapest.insert)


@step
def compare_counts(
    costs: SignatureFilter,
    source: Graphs,
    mine: UInt8s,
    columns: UInt8s,
    stride: int,
    excesses: Excesses,
    most: int,
) -> int:
    """After `compare_size`. Returns a bit for each lane whose bound is at most `most`."""
    others = _counted(at(mine, NODE_BUCKETS))
    nodes = _excess(mine, columns, stride, 0, _counted(mine))
    edges = _excess(mine, columns, stride, NODE_BUCKETS, others & (1 << EDGE_BUCKETS) - 1)
    loose_ends = _excess(mine, columns, stride, NODE_BUCKETS + EDGE_BUCKETS, others >> EDGE_BUCKETS)
    more_nodes = min(max(0, source.node_start[1] - excesses.n_nodes), _MAX_EXCESS)
    more_edges = min(max(0, source.edge_start[1] - excesses.n_edges), _MAX_EXCESS)
    # An edge end that no target node has room for belongs to a deleted edge.
    deleted = maximum((loose_ends + 1) >> 1, more_edges)
    lower = (
        widen(maximum(nodes - more_nodes, 0)) * costs.nodes.exchange
        + widen(maximum(edges - deleted, 0)) * costs.edges.exchange
        + widen(deleted - more_edges) * (costs.edges.delete + costs.edges.insert)
        + excesses.by_size
    )
    store(excesses.nodes, 0, nodes)
    store(excesses.edges, 0, edges)
    store(excesses.deleted_edges, 0, deleted)
    store(excesses.lower, 0, lower)
    return bitmask(lower < most + 1)


@inline
def weigh_nodes(mine: UInt8s, columns: UInt8s, stride: int, degrees: UInt8s, excesses: Excesses) -> None:
    total, left = shortfall(mine, 0, 0), _counted(mine)
    while left:
        bucket, left = lowest_bit(left), left & left - 1
        total = total + shortfall(columns, bucket * stride, mine[bucket]) * int(degrees[bucket])
    store(excesses.degrees, 0, total)


@inline
def prefetch_columns(mine: UInt8s, columns: UInt8s, stride: int) -> None:
    """Those that `compare_counts` will read."""
    for first in range(0, SIGNATURE_SIZE, BYTE_LANES):
        chosen = _counted(at(mine, first))
        while chosen:
            column, chosen = first + lowest_bit(chosen), chosen & chosen - 1
            prefetch(columns, column * stride + BYTE_LANES - 1)


@inline
def _counted(counts: UInt8s) -> int:
    """A bit for each of 32 counts that is not 0."""
    return bitmask(shortfall(counts, 0, 1) == 0)


@inline
def _excess(mine: UInt8s, columns: UInt8s, stride: int, first: int, chosen: int) -> Vector:
    """Over the columns from `first` on whose bits are set."""
    total = shortfall(mine, 0, 0)
    while chosen:
        column, chosen = first + lowest_bit(chosen), chosen & chosen - 1
        total = total + shortfall(columns, column * stride, mine[column])
    return total
