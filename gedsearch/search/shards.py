"""Prepare: a collection's shards under one cost model, and each query priced against them."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from gedsearch.core.arrays import Int32s
from gedsearch.core.cost_model import CostModel
from gedsearch.core.errors import CostError
from gedsearch.core.fold import FoldedGraph, Types, fold, fold_graph, merged, numbered
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.core.pair import Pair
from gedsearch.costs.pricing import Prices, TypePrices, price
from gedsearch.kernels.cascade import PricedShards, Shard
from gedsearch.kernels.filters.signature import (
    EDGE_BUCKETS,
    NODE_BUCKETS,
    Buckets,
    CheapestEdits,
    SignatureFilter,
    Signatures,
    signatures_of,
)
from gedsearch.kernels.filters.subgraphs import subgraphs_of
from gedsearch.kernels.problem import Graphs, Tables, tables_of
from gedsearch.kernels.records import HEADER, Records, records_of
from gedsearch.store.array_files import Arrays, bytes_of, text_of
from gedsearch.store.encoding import digest
from gedsearch.store.shards import PackShard, ShardedPack

# With this few types, all are priced against all once, and most queries need no tables of their own.
_FEW_TYPES = 256
# Nodes or edges counted to find the commonest types.
_SAMPLE = 200_000
_NO_COSTS, _NO_BYTES, _NO_NUMBERS = np.zeros(0, np.int64), np.zeros(0, np.uint8), np.zeros(0, np.int32)
_SIGNATURES = "signatures."


class PreparedQuery(NamedTuple):
    graph: FoldedGraph
    targets: Shards
    prices: Prices
    tables: Tables
    shards: PricedShards

    def pair(self, position: int) -> Pair:
        return self.prices.pair(self.graph, self.targets.graph(position))


class _FoldedShard(NamedTuple):
    """`node_type` and `arc_type` turn the shard's own types into the collection's."""

    arrays: Arrays
    signatures: Signatures
    node_type: Int32s
    arc_type: Int32s
    buckets: Buckets


class Shards:
    """Holds nothing that a search changes, so any number of threads may share it."""

    def __init__(self, pack: ShardedPack, costs: CostModel) -> None:
        self._pack, self._costs = pack, costs
        arrays, own_types = zip(*(folded(shard, costs) for shard in pack.shards), strict=True)
        self._types, translations = merged(own_types, costs)
        self._shards = [self._shard(own, *each) for own, each in zip(arrays, translations, strict=True)]
        has_few_types = max(self._types.n_node_types, self._types.n_arc_types) <= _FEW_TYPES
        self._shared_prices = self._price(self._types) if has_few_types else None

    def __len__(self) -> int:
        return len(self._pack)

    def prepare(self, graph: Graph) -> PreparedQuery:
        shared, types = self._shared_prices, self._types
        query = fold_graph(graph, self._costs, types if shared else None)
        priced = shared if shared and query.types is types else self._price(query.types)
        return PreparedQuery(query, self, *priced)

    def graph(self, position: int) -> FoldedGraph:
        number, place = self._pack.locate(position)
        shard = self._shards[number]
        record = shard.arrays["records"][shard.arrays["record_start"][place] :]
        first_edge = HEADER + int(record[0])
        edges = record[first_edge : first_edge + 3 * int(record[1])].reshape(-1, 3)
        node_type, edge_type = shard.node_type[record[HEADER:first_edge]], shard.arc_type[edges[:, 2]]
        return FoldedGraph(self._types, node_type, edges[:, :2].astype(np.int32), edge_type)

    def _shard(self, arrays: Arrays, node_type: Int32s, arc_type: Int32s) -> _FoldedShard:
        node, arc = np.zeros(self._types.n_node_types, np.int32), np.zeros(self._types.n_arc_types, np.int32)
        node[node_type], arc[arc_type] = arrays["node_bucket"], arrays["arc_bucket"]
        fields = {
            name.removeprefix(_SIGNATURES): arrays[name] for name in arrays if name.startswith(_SIGNATURES)
        }
        signatures = Signatures(
            n_sizes=len(fields["n_nodes"]),
            n_blocks=len(fields["size"]),
            n_signatures=len(fields["first_entry"]) - 1,
            **fields,
        )
        return _FoldedShard(arrays, signatures, node_type, arc_type, Buckets(node=node, arc=arc))

    def _price(self, sources: Types) -> tuple[Prices, Tables, PricedShards]:
        prices = nodes, arcs, scale = price(sources, self._types, self._costs)
        shards = PricedShards(
            n_shards=len(self._shards),
            shards=[
                Shard(
                    first=first,
                    records=self._records(shard, prices),
                    signatures=shard.signatures,
                    first_record=shard.arrays["first_record"],
                    subgraph_counts=shard.arrays["subgraph_counts"],
                    signature_filter=self._signature_filter(shard, sources, prices),
                )
                for first, shard in zip(self._pack.first, self._shards, strict=False)
            ],
            largest_profit=max(nodes.profit.max(initial=0), arcs.profit.max(initial=0)),
            name_rank=self._pack.name_rank,
        )
        return prices, tables_of(nodes.profit, arcs.profit, scale.granule), shards

    def _records(self, shard: _FoldedShard, prices: Prices) -> Records:
        numbers = shard.arrays["records"]
        is_narrow = numbers.itemsize == 1
        return Records(
            is_narrow=is_narrow,
            narrow=numbers if is_narrow else _NO_BYTES,
            wide=_NO_NUMBERS if is_narrow else numbers,
            start=shard.arrays["record_start"],
            node_type=shard.node_type,
            arc_type=shard.arc_type,
            reverse_type=self._types.reverse,
            node_cost=prices.nodes.insert,
            arc_cost=prices.arcs.insert,
        )

    def _signature_filter(self, shard: _FoldedShard, sources: Types, prices: Prices) -> SignatureFilter:
        nodes, arcs, _ = prices
        if len(self._shards) > 1:
            nodes, arcs = _of_targets(nodes, shard.node_type), _of_targets(arcs, shard.arc_type)
        their_node, their_arc = shard.arrays["node_bucket"], shard.arrays["arc_bucket"]
        arc_bucket = _nearest_buckets(arcs, their_arc)
        mine = Buckets(
            node=_nearest_buckets(nodes, their_node), arc=np.minimum(arc_bucket, arc_bucket[sources.reverse])
        )
        return SignatureFilter(
            source_buckets=mine,
            target_buckets=shard.buckets,
            nodes=_cheapest(nodes, mine.node, their_node),
            edges=_cheapest(arcs, mine.arc, their_arc),
        )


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
    return arrays | {_SIGNATURES + name: array for name, array in signatures.items()}


def _of_targets(prices: TypePrices, types: Int32s) -> TypePrices:
    return TypePrices(prices.delete, prices.insert[types], prices.profit[:, types])


def _buckets(types: Int32s, n_types: int, n_buckets: int) -> Int32s:
    """The commonest types get a bucket each, and the rarer ones share the later half."""
    frequency = np.bincount(types[:: 1 + len(types) // _SAMPLE], minlength=n_types)
    rank = np.argsort(np.argsort(-frequency, kind="stable"))
    half = n_buckets // 2
    return np.where(rank < half, rank, half + rank % half).astype(np.int32)


def _nearest_buckets(prices: TypePrices, target_bucket: Int32s) -> Int32s:
    """Any choice gives a valid bound; the bucket of the cheapest substitute gives a good one."""
    if not len(target_bucket):
        return np.zeros(len(prices.delete), np.int32)
    buckets: Int32s = target_bucket[(prices.insert - prices.profit).argmin(axis=1)]
    return buckets


def _cheapest(prices: TypePrices, source_bucket: Int32s, target_bucket: Int32s) -> CheapestEdits:
    delete, insert = (int(costs.min()) if len(costs) else 0 for costs in (prices.delete, prices.insert))
    substitute = prices.delete[:, None] + prices.insert - prices.profit
    exchange = substitute.min(where=source_bucket[:, None] != target_bucket, initial=delete + insert)
    return CheapestEdits(delete=delete, insert=insert, exchange=exchange)
