"""A shard as the kernels read it: records, signatures and counts of subgraphs, under one choice of labels."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from gedsearch.core.arrays import Int32s
from gedsearch.core.cost_model import CostModel
from gedsearch.core.errors import CostError
from gedsearch.core.fold import Types, fold, numbered
from gedsearch.core.pack import GraphPack
from gedsearch.kernels.filters.signature import EDGE_BUCKETS, NODE_BUCKETS, Buckets, signatures_of
from gedsearch.kernels.filters.subgraphs import subgraphs_of
from gedsearch.kernels.problem import Graphs
from gedsearch.kernels.records import records_of
from gedsearch.store.array_files import Arrays, bytes_of, text_of
from gedsearch.store.encoding import digest
from gedsearch.store.shards import PackShard

# Begins the names of the arrays of `Signatures`.
SIGNATURES = "signatures."
# Nodes or edges counted to find the commonest types.
_SAMPLE = 200_000
_NO_COSTS = np.zeros(0, np.int64)


def folded(shard: PackShard, costs: CostModel) -> tuple[Arrays, Types]:
    """The shard's records and signatures, which serve all costs that tell the same attributes apart."""
    pack = shard.pack
    try:
        node_labels, of_nodes = numbered([costs.nodes.label(each) for each in pack.node_attributes])
        edge_labels, of_edges = numbered([costs.edges.label(each) for each in pack.edge_attributes])
    except CostError:
        # This says where the error is.
        fold(pack, costs)
        raise
    choice = digest(json.dumps([of_nodes, of_edges]).encode())
    arrays = shard.derived(choice, lambda: _fold_and_sign(pack, costs))
    directions, most_elements, looped, parallel = json.loads(text_of(arrays["types"]))
    types = Types(costs, (node_labels, edge_labels), directions, most_elements)
    for label, loops in looped:
        types.of_node(label, tuple(map(tuple, loops)))
    for bundle in parallel:
        types.parallel[tuple(map(tuple, bundle))] = types.n_arc_types
    return arrays, types


def _fold_and_sign(pack: GraphPack, costs: CostModel) -> Arrays:
    simple = fold(pack, costs)
    types = simple.types
    graphs = Graphs(
        node_start=simple.node_start,
        node_type=simple.node_type,
        edge_start=simple.edge_start,
        edge_source=simple.edge_source.astype(np.int32, copy=False),
        edge_target=simple.edge_target.astype(np.int32, copy=False),
        edge_type=simple.edge_type,
        reverse_type=types.reverse,
        node_cost=_NO_COSTS,
        arc_cost=_NO_COSTS,
    )
    arc_bucket = _buckets(simple.edge_type, types.n_arc_types, EDGE_BUCKETS)
    buckets = Buckets(
        node=_buckets(simple.node_type, types.n_node_types, NODE_BUCKETS),
        arc=np.minimum(arc_bucket, arc_bucket[types.reverse]),
    )
    signatures = signatures_of(graphs, buckets)
    # In the order of the signatures, so that a search reads few pages.
    records, record_start = records_of(graphs, signatures["graph"])
    first_graphs = signatures["graph"][signatures["first_entry"][:-1]]
    described = (
        types.directions,
        (types.most_nodes, types.most_edges),
        list(types.looped),
        list(types.parallel),
    )
    arrays: dict[str, Any] = {
        "types": bytes_of(json.dumps(described)),
        "node_bucket": buckets.node,
        "arc_bucket": buckets.arc,
        "record_start": record_start,
        "first_record": record_start[first_graphs],
        "subgraph_counts": subgraphs_of(graphs, buckets, signatures["graph"]),
        "records": records,
    }
    return arrays | {SIGNATURES + name: array for name, array in signatures.items()}


def _buckets(types: Int32s, n_types: int, n_buckets: int) -> Int32s:
    """The commonest types get a bucket each, and the rarer ones share the later half."""
    frequency = np.bincount(types[:: 1 + len(types) // _SAMPLE], minlength=n_types)
    rank = np.argsort(np.argsort(-frequency, kind="stable"))
    half = n_buckets // 2
    return np.where(rank < half, rank, half + rank % half).astype(np.int32)
