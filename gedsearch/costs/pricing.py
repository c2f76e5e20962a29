"""Price the types of some folded graphs against those of others: the tables that kernels see."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from itertools import product, repeat, starmap
from operator import add, sub
from typing import Any, NamedTuple

import numpy as np

from gedsearch.core.arrays import Floats, Int64s
from gedsearch.core.cost_model import CostModel
from gedsearch.core.errors import CostError
from gedsearch.core.fold import Bundles, FoldedGraph, Types, fold_graph
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Pair, Side
from gedsearch.core.scale import Scale

# A table takes about 30 bytes a pair while it is made.
MOST_LABEL_PAIRS = 200_000_000
# Up to so many types, it pays to price all against all, once for all queries.
FEW_TYPES = 256
# Up to so many pairs of labels, lists are quicker than arrays.
_FEW_LABEL_PAIRS = 128
_NODES, _EDGES = range(2)


class TypePrices(NamedTuple):
    """In ticks. `profit` has a row for each source type and a column for each target type."""

    delete: Int64s
    insert: Int64s
    profit: Int64s


class Prices(NamedTuple):
    nodes: TypePrices
    arcs: TypePrices
    scale: Scale

    def pair(self, source: FoldedGraph, target: FoldedGraph) -> Pair:
        nodes, arcs, scale = self
        deleted, inserted = _side(source, nodes.delete, arcs.delete), _side(target, nodes.insert, arcs.insert)
        return Pair(deleted, inserted, nodes.profit, arcs.profit, scale)


def pair_of(source: Graph, target: Graph, costs: CostModel) -> Pair:
    first, second = fold_graph(source, costs), fold_graph(target, costs)
    return price(first.types, second.types, costs).pair(first, second)


def price(sources: Types, targets: Types, costs: CostModel) -> Prices:
    for kind, mine, theirs in (
        ("node", sources.n_node_types, targets.n_node_types),
        ("edge", sources.n_arc_types, targets.n_arc_types),
    ):
        if mine * theirs > MOST_LABEL_PAIRS:
            raise CostError(
                f"costs {costs.name!r} would compare {mine:,} distinct {kind} labels with "
                f"{theirs:,}, and the limit is {MOST_LABEL_PAIRS:,} pairs. "
                "Round the attributes, or split the collection."
            )
    sizes = (sources.most_nodes, targets.most_nodes, sources.most_edges, targets.most_edges)
    n_pairs = sum(len(a) * len(b) for a, b in zip(_labels(sources), _labels(targets), strict=True))
    nodes, edges, scale = (_price_few if n_pairs <= _FEW_LABEL_PAIRS else _price_many)(
        sources, targets, costs, sizes
    )
    if sources.looped or targets.looped:
        loops = _price_bundles(sources.loops, targets.loops, edges)
        nodes = TypePrices(
            nodes.delete[sources.node_label] + loops.delete,
            nodes.insert[targets.node_label] + loops.insert,
            nodes.profit[np.ix_(sources.node_label, targets.node_label)] + loops.profit,
        )
    if not (sources.arcs_are_labels and targets.arcs_are_labels):
        edges = _price_bundles(sources.bundles, targets.bundles, edges)
    return Prices(nodes, edges, scale)


def _price_many(sources: Types, targets: Types, costs: CostModel, sizes: tuple[int, ...]) -> Prices:
    tables = [_tabulate(sources, targets, costs, kind) for kind in (_NODES, _EDGES)]
    scale, prices = _scale([*tables[0], *tables[1]], sizes, costs.name), []
    for deletion, insertion, substitution in tables:
        delete, insert = scale.ticks(deletion), scale.ticks(insertion)
        profit = delete[:, None] + insert
        profit -= scale.ticks(substitution).reshape(profit.shape)
        prices.append(TypePrices(delete, insert, profit))
    np.maximum(prices[_EDGES].profit, 0, out=prices[_EDGES].profit)
    return Prices(prices[_NODES], prices[_EDGES], scale)


def _price_few(sources: Types, targets: Types, costs: CostModel, sizes: tuple[int, ...]) -> Prices:
    """As `_price_many`, in lists: on tables this small, each call of NumPy costs more than the whole work."""
    tables = [_remembered_costs(sources, targets, costs, kind) for kind in (_NODES, _EDGES)]
    scale, ticks = _ticks_of(tuple(map(frozenset, (*tables[0], *tables[1]))), sizes, costs.name)
    prices = []
    for (deletion, insertion, substitution), least in zip(tables, (-scale.ceiling, 0), strict=True):
        delete, insert = list(map(ticks, deletion)), list(map(ticks, insertion))
        profits = map(sub, starmap(add, product(delete, insert)), map(ticks, substitution))
        numbers = np.array([*delete, *insert, *map(max, profits, repeat(least))], np.int64)
        rows, first = len(delete), len(delete) + len(insert)
        prices.append(
            TypePrices(numbers[:rows], numbers[rows:first], numbers[first:].reshape(rows, len(insert)))
        )
    return Prices(prices[_NODES], prices[_EDGES], scale)


def _labels(types: Types) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
    return types.node_labels, types.edge_labels


def _tabulate(sources: Types, targets: Types, costs: CostModel, kind: int) -> tuple[Floats, Floats, Floats]:
    element, old, new = (costs.nodes, costs.edges)[kind], sources.encoded[kind], targets.encoded[kind]
    return element.deletion(old), element.insertion(new), element.substitution(old, new)


def _remembered_costs(sources: Types, targets: Types, costs: CostModel, kind: int) -> list[list[float]]:
    """`_tabulate`'s tables, flat."""
    memo, old, new = costs.memos[kind], _labels(sources)[kind], _labels(targets)[kind]
    wanted: list[tuple[dict[Any, float], Any]]
    wanted = [(memo.deletion, old), (memo.insertion, new), (memo.substitution, list(product(old, new)))]
    try:
        return [list(map(known.__getitem__, keys)) for known, keys in wanted]
    except KeyError:
        tables = [table.ravel().tolist() for table in _tabulate(sources, targets, costs, kind)]
    for (known, keys), table in zip(wanted, tables, strict=True):
        if len(known) < memo.MAX_SIZE:
            known.update(zip(keys, table, strict=True))
    return tables


@lru_cache(1024)
def _ticks_of(
    tables: tuple[frozenset[float], ...], sizes: tuple[int, ...], name: str
) -> tuple[Scale, Callable[[float], int]]:
    arrays = [np.array(sorted(table), np.float64) for table in tables]
    scale, every = _scale(arrays, sizes, name), np.concatenate(arrays)
    return scale, dict(zip(every.tolist(), scale.ticks(every).tolist(), strict=True)).__getitem__


def _scale(tables: Sequence[Floats], sizes: tuple[int, ...], name: str) -> Scale:
    """For the costs of deletion, insertion and substitution, of nodes and then of edges."""
    if not all((table >= 0).all() for table in tables):
        raise CostError("an edit cost is negative or not a number; costs must be 0 or more")
    dearest = (float(table.max(initial=0)) for table in (*tables[:2], *tables[3:5]))
    total = sum(size * cost for size, cost in zip(sizes, dearest, strict=True))
    if not (total == 0 or 1e-200 < total < 1e200):
        raise CostError(f"costs {name!r}: insertions and deletions must be finite and of ordinary size")
    return Scale.fitting(tables, total, sum(sizes))


def _price_bundles(sources: Bundles, targets: Bundles, edges: TypePrices) -> TypePrices:
    """The profit of two bundles is that of the best matching of their edges."""
    profit = edges.profit[np.ix_(sources.label, targets.label)]
    profit *= sources.direction[:, None] == targets.direction
    delete, insert = edges.delete[sources.label], edges.insert[targets.label]
    if all((np.diff(bundles.start) == 1).all() for bundles in (sources, targets)):
        return TypePrices(delete, insert, np.ascontiguousarray(profit))
    from gedsearch.kernels.filters.assignment import match_blocks

    return TypePrices(
        _sum_runs(delete, sources.start),
        _sum_runs(insert, targets.start),
        match_blocks(np.ascontiguousarray(profit), sources.start, targets.start),
    )


def _sum_runs(values: Int64s, start: Int64s) -> Int64s:
    return np.diff(np.concatenate([[0], np.cumsum(values)])[start])


def _side(graph: FoldedGraph, node_cost: Int64s, arc_cost: Int64s) -> Side:
    types, node_type, edges, edge_type = graph
    arc_type = edge_type.repeat(2)
    if not types.arcs_are_labels:
        arc_type[1::2] = types.reverse[edge_type]
    return Side(node_type, node_cost.take(node_type), edges, arc_type, arc_cost.take(edge_type))
