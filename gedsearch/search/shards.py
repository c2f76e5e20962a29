"""Prepare: a collection's shards under one cost model, and each query priced against them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gedsearch.core.arrays import Int32s
from gedsearch.core.cost_model import CostModel
from gedsearch.core.fold import FoldedGraph, Types, fold_graph, fold_graphs, merged
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Pair
from gedsearch.costs.pricing import FEW_TYPES, Prices, TypePrices, price
from gedsearch.kernels.candidates import PricedShards, Shard
from gedsearch.kernels.filters.signature import (
    Buckets,
    CheapestEdits,
    SignatureFilter,
    Signatures,
)
from gedsearch.kernels.problem import Tables, tables_of
from gedsearch.kernels.records import HEADER, Records
from gedsearch.search.folded_shards import SIGNATURES, folded
from gedsearch.store.array_files import Arrays
from gedsearch.store.shards import ShardedPack

_NO_BYTES, _NO_NUMBERS = np.zeros(0, np.uint8), np.zeros(0, np.int32)


class PreparedQuery(NamedTuple):
    graph: FoldedGraph
    targets: Shards
    prices: Prices
    tables: Tables
    shards: PricedShards

    def pair(self, slot: int) -> Pair:
        return self.prices.pair(self.graph, self.targets.graph(slot))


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
        self.slots, self.positions = pack.slots, pack.positions
        arrays, own_types = zip(*(folded(shard, costs) for shard in pack.shards), strict=True)
        self._types, translations = merged(own_types, costs)
        self._shards = [self._shard(own, *each) for own, each in zip(arrays, translations, strict=True)]
        has_few_types = max(self._types.n_node_types, self._types.n_arc_types) <= FEW_TYPES
        self._shared_prices = self._price(self._types) if has_few_types else None

    def __len__(self) -> int:
        return len(self._pack)

    def fold(self, graphs: Sequence[Graph]) -> list[FoldedGraph]:
        if self._shared_prices:
            return list(fold_graphs(graphs, self._costs, self._types))
        return [fold_graph(graph, self._costs) for graph in graphs]

    def prepare(self, query: FoldedGraph) -> PreparedQuery:
        shared = self._shared_prices
        priced = shared if shared and query.types is self._types else self._price(query.types)
        return PreparedQuery(query, self, *priced)

    def graph(self, slot: int) -> FoldedGraph:
        number, place = self._pack.locate(slot)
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
            name.removeprefix(SIGNATURES): arrays[name] for name in arrays if name.startswith(SIGNATURES)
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
            positions=self._pack.positions,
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


def _of_targets(prices: TypePrices, types: Int32s) -> TypePrices:
    return TypePrices(prices.delete, prices.insert[types], prices.profit[:, types])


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
