"""Reduce graphs to simple ones whose nodes and arcs have *types*, under one cost model.

A node's type is its label with its loops. An arc's type is the *bundle* of all edges between its two ends,
each with its label and its direction: undirected, along the arc or against it. Only edges of one direction
can be substituted for each other.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gedsearch.core.arrays import Bools, Int32s, Int64s
from gedsearch.core.cost_model import CostModel, ElementCosts, Memo
from gedsearch.core.errors import CostError
from gedsearch.core.graph import Attributes, Graph
from gedsearch.core.pack import GraphPack, edge_columns, offsets

UNDIRECTED, ALONG, AGAINST = range(3)
_OPPOSITE = (UNDIRECTED, AGAINST, ALONG)

# Small enough for the keys of so many molecules' edges to stay in the processor's cache.
_GRAPHS_A_SORT = 2048
# Equal values of these types cannot be told apart, as 1 and 1.0 can.
_PLAIN_TYPES = frozenset({str, int, type(None)})

Bundle = tuple[tuple[int, int], ...]


class Bundles(NamedTuple):
    """Bundle t has the edges `start[t]:start[t + 1]`."""

    start: Int64s
    label: Int32s
    direction: Int32s


class Types:
    """The types of some graphs' nodes and arcs. `most_nodes` and `most_edges` are the largest sizes unfolded.

    Plain nodes and single edges are numbered by their labels; loops and parallel edges follow as met.
    """

    def __init__(
        self,
        costs: CostModel,
        labels: tuple[dict[Hashable, int], dict[Hashable, int]],
        directions: list[int],
        most_elements: tuple[int, int],
    ) -> None:
        self.node_labels, self.edge_labels = labels
        self.directions = directions
        self.most_nodes, self.most_edges = most_elements
        self._costs = costs
        self.looped: dict[tuple[int, Bundle], int] = {}
        self.parallel: dict[Bundle, int] = {}

    @property
    def n_node_types(self) -> int:
        return len(self.node_labels) + len(self.looped)

    @property
    def n_arc_types(self) -> int:
        return len(self.edge_labels) * len(self.directions) + len(self.parallel)

    @property
    def arcs_are_labels(self) -> bool:
        return self.directions == [UNDIRECTED] and not self.parallel

    def of_node(self, label: int, loops: Bundle) -> int:
        return self.looped.setdefault((label, loops), self.n_node_types)

    def of_arc(self, bundle: Bundle) -> int:
        for oriented in (_reversed(bundle), bundle):
            self.parallel.setdefault(oriented, self.n_arc_types)
        return self.parallel[bundle]

    @cached_property
    def encoded(self) -> tuple[Any, Any]:
        """The node labels and the edge labels, as the costs want them."""
        nodes, edges = self._costs.nodes, self._costs.edges
        return nodes.encode(list(self.node_labels)), edges.encode(list(self.edge_labels))

    @cached_property
    def node_label(self) -> Int32s:
        return np.array([*range(len(self.node_labels)), *(label for label, _ in self.looped)], np.int32)

    @cached_property
    def reverse(self) -> Int32s:
        """The type of the arc back."""
        count = len(self.edge_labels)
        firsts = [self.directions.index(_OPPOSITE[direction]) * count for direction in self.directions]
        singles = [first + label for first in firsts for label in range(count)]
        return np.array(singles + [self.parallel[_reversed(bundle)] for bundle in self.parallel], np.int32)

    @cached_property
    def loops(self) -> Bundles:
        return _flatten([()] * len(self.node_labels) + [loops for _, loops in self.looped])

    @cached_property
    def bundles(self) -> Bundles:
        singles = [
            ((label, direction),) for direction in self.directions for label in range(len(self.edge_labels))
        ]
        return _flatten([*singles, *self.parallel])


class FoldedGraph(NamedTuple):
    """`edges` has a row of two ends for each edge, whose type is that of the arc from the first."""

    types: Types
    node_type: Int32s
    edges: Int32s
    edge_type: Int32s


@dataclass(frozen=True, eq=False)
class FoldedPack:
    types: Types
    node_start: Int64s
    node_type: Int32s
    edge_start: Int64s
    edge_source: Int32s
    edge_target: Int32s
    edge_type: Int32s

    def __len__(self) -> int:
        return len(self.node_start) - 1

    def graph(self, index: int) -> FoldedGraph:
        nodes, edges = (slice(start[index], start[index + 1]) for start in (self.node_start, self.edge_start))
        ends = np.column_stack([self.edge_source[edges], self.edge_target[edges]])
        return FoldedGraph(self.types, self.node_type[nodes], ends, self.edge_type[edges])


def fold(pack: GraphPack, costs: CostModel) -> FoldedPack:
    node_type, node_labels = _labels(pack, "node", costs.nodes)
    edge_label, edge_labels = _labels(pack, "edge", costs.edges)
    edge_counts = np.diff(pack.edge_start)
    most_elements = int(np.diff(pack.node_start).max(initial=0)), int(edge_counts.max(initial=0))
    directions = [UNDIRECTED] if not pack.directed.any() else [ALONG, AGAINST, UNDIRECTED]
    if len(directions) > 1 and pack.directed.all():
        directions.pop()
    types = Types(costs, (node_labels, edge_labels), directions, most_elements)
    edge_type = edge_label
    if len(directions) == 3:
        edge_type = edge_label + np.repeat(~pack.directed, edge_counts) * np.int32(2 * len(edge_labels))
    edges = (pack.edge_start, pack.edge_source, pack.edge_target, edge_type)
    if (not_simple := _have_loops_or_parallel_edges(pack)).any():
        edges = _bundle_edges(pack, not_simple, _Bundling(types, node_type, edge_label, edge_type.copy()))
    return FoldedPack(types, pack.node_start, node_type, *edges)


def merged(parts: Sequence[Types], costs: CostModel) -> tuple[Types, list[tuple[Int32s, Int32s]]]:
    """The types of all the parts, and what each part's node types and arc types are among them."""
    if len(parts) == 1:
        counts = parts[0].n_node_types, parts[0].n_arc_types
        return parts[0], [(np.arange(counts[0], dtype=np.int32), np.arange(counts[1], dtype=np.int32))]
    node_labels = numbered([label for part in parts for label in part.node_labels])[0]
    edge_labels = numbered([label for part in parts for label in part.edge_labels])[0]
    directions = [each for each in (ALONG, AGAINST, UNDIRECTED) if any(each in p.directions for p in parts)]
    most_elements = max(part.most_nodes for part in parts), max(part.most_edges for part in parts)
    whole = Types(costs, (node_labels, edge_labels), directions, most_elements)
    return whole, [_translation(part, whole) for part in parts]


def _translation(part: Types, whole: Types) -> tuple[Int32s, Int32s]:
    nodes = [whole.node_labels[label] for label in part.node_labels]
    edges = [whole.edge_labels[label] for label in part.edge_labels]

    def relabelled(bundle: Bundle) -> Bundle:
        return tuple(sorted((edges[label], direction) for label, direction in bundle))

    nodes += [whole.of_node(nodes[label], relabelled(loops)) for label, loops in part.looped]
    firsts = [whole.directions.index(direction) * len(whole.edge_labels) for direction in part.directions]
    arcs = [first + label for first in firsts for label in edges]
    arcs += [whole.of_arc(relabelled(bundle)) for bundle in part.parallel]
    return np.array(nodes, np.int32), np.array(arcs, np.int32)


def fold_graph(graph: Graph, costs: CostModel) -> FoldedGraph:
    """As `fold`, but quick for one simple graph."""
    nodes, edges = _Labels(costs.nodes, costs.memos[0], {}), _Labels(costs.edges, costs.memos[1], {})
    if not (arrays := _simple_arrays(graph, nodes, edges)):
        return fold(GraphPack.of([graph]), costs).graph(0)
    directions, sizes = [ALONG, AGAINST] if graph.directed else [UNDIRECTED], (len(arrays[0]), len(arrays[2]))
    return FoldedGraph(Types(costs, (nodes.numbers, edges.numbers), directions, sizes), *arrays)


def fold_graphs(graphs: Iterable[Graph], costs: CostModel, preferred: Types) -> Iterator[FoldedGraph]:
    """In the `preferred` types if they fit them, else each in its own. Quicker than one by one."""
    nodes = _Labels(costs.nodes, costs.memos[0], preferred.node_labels.copy())
    edges = _Labels(costs.edges, costs.memos[1], preferred.edge_labels.copy())
    for graph in graphs:
        fits = (
            preferred.directions[0] == (ALONG if graph.directed else UNDIRECTED)
            and len(graph.nodes) <= preferred.most_nodes
            and len(graph.edges) <= preferred.most_edges
        )
        arrays = _simple_arrays(graph, nodes, edges) if fits else None
        has_new_labels = nodes.keep_only(preferred.node_labels) | edges.keep_only(preferred.edge_labels)
        yield FoldedGraph(preferred, *arrays) if arrays and not has_new_labels else fold_graph(graph, costs)


def distinct_labels(graph: Graph, costs: CostModel) -> set[Hashable]:
    """Of its nodes and edges together."""
    nodes, edges = _Labels(costs.nodes, costs.memos[0], {}), _Labels(costs.edges, costs.memos[1], {})
    try:
        nodes.of(graph.nodes.values())
        edges.of([edge[2] for edge in graph.edges])
    except CostError:
        # `fold` says where the error is.
        fold(GraphPack.of([graph]), costs)
        raise
    return {*nodes.numbers, *edges.numbers}


class _Labels:
    """Adds each new label to `numbers`. Many elements share one object, which is then read only once."""

    def __init__(self, costs: ElementCosts, memo: Memo, numbers: dict[Hashable, int]) -> None:
        self.numbers, self._costs, self._memo = numbers, costs, memo
        self._by_id: dict[int, int] = {}
        # A mapping may make its values on demand, and one that was freed would pass its id on to another.
        self._alive: list[Attributes] = []

    def of(self, elements: Iterable[Attributes]) -> list[int]:
        found, by_id, numbers, known = [], self._by_id, self.numbers, self._memo.labels
        for attributes in elements:
            if (number := by_id.get(id(attributes))) is None:
                for value in attributes.values():
                    if type(value) not in _PLAIN_TYPES:
                        label = self._costs.label(attributes)
                        break
                else:
                    if (label := known.get(key := tuple(attributes.items()))) is None:
                        label = self._costs.label(attributes)
                        if len(known) < Memo.MAX_SIZE:
                            known[key] = label
                number = by_id[id(attributes)] = numbers.setdefault(label, len(numbers))
                self._alive.append(attributes)
            found.append(number)
        return found

    def keep_only(self, first: dict[Hashable, int]) -> bool:
        """Forget the labels that were added to these, and say whether there were any."""
        if len(self.numbers) == len(first):
            return False
        self.numbers, self._by_id = first.copy(), {}
        return True


def _simple_arrays(graph: Graph, nodes: _Labels, edges: _Labels) -> tuple[Int32s, Int32s, Int32s] | None:
    """Those of a `FoldedGraph`. None if it takes `fold` to bundle its edges, or to say where an error is."""
    sources, targets, edge_attributes = edge_columns(graph)
    n_nodes, n_edges = len(graph.nodes), len(sources)
    pairs = {
        u * n_nodes + v if u < v else v * n_nodes + u for u, v in zip(sources, targets, strict=True) if u != v
    }
    if len(pairs) < n_edges:
        return None
    ends = sources + targets
    ends[::2], ends[1::2] = sources, targets
    try:
        listed = ends + nodes.of(graph.nodes.values()) + edges.of(edge_attributes)
    except CostError:
        return None
    # `struct` reads a list of numbers several times faster than NumPy does.
    numbers = np.frombuffer(bytearray(struct.pack(f"{len(listed)}i", *listed)), np.int32)
    first, last = 2 * n_edges, 2 * n_edges + n_nodes
    return numbers[first:last], numbers[:first].reshape(n_edges, 2), numbers[last:]


def numbered(labels: Iterable[Hashable]) -> tuple[dict[Hashable, int], list[int]]:
    """The distinct labels with their numbers, in the order met, and each label's number."""
    numbers: dict[Hashable, int] = {}
    return numbers, [numbers.setdefault(label, len(numbers)) for label in labels]


def _have_loops_or_parallel_edges(pack: GraphPack) -> Bools:
    found = np.zeros(len(pack), np.bool_)
    for first in range(0, len(pack), _GRAPHS_A_SORT):
        node_start, edge_start = (
            s[first : first + _GRAPHS_A_SORT + 1] for s in (pack.node_start, pack.edge_start)
        )
        source, target = (
            ends[edge_start[0] : edge_start[-1]] for ends in (pack.edge_source, pack.edge_target)
        )
        low = np.minimum(source, target) + np.repeat(node_start[:-1] - node_start[0], np.diff(edge_start))
        keys = np.sort(low << 32 | np.maximum(source, target))
        nodes = np.concatenate([low[source == target], keys[1:][keys[1:] == keys[:-1]] >> 32])
        found[first + np.searchsorted(node_start - node_start[0], nodes, "right") - 1] = True
    return found


def _labels(pack: GraphPack, kind: str, costs: ElementCosts) -> tuple[Int32s, dict[Hashable, int]]:
    """Each element's label as an index, and the distinct labels."""
    pool: Sequence[Attributes] = pack.node_attributes if kind == "node" else pack.edge_attributes
    elements, start = (
        (pack.node_label, pack.node_start) if kind == "node" else (pack.edge_label, pack.edge_start)
    )
    used = np.zeros(len(pool), np.bool_)
    used[elements] = True
    index: dict[Hashable, int] = {}
    label_of = [0] * len(pool)
    for entry in np.flatnonzero(used).tolist():
        try:
            label_of[entry] = index.setdefault(costs.label(pool[entry]), len(index))
        except CostError as error:
            element = int(np.argmax(elements == entry))
            graph = int(np.searchsorted(start, element, side="right")) - 1
            place = _describe_element(pack, graph, kind, element - int(start[graph]))
            raise CostError(f"{pack.describe(graph)}, {place}: {error}") from error
    return np.array(label_of, np.int32)[elements], index


def _describe_element(pack: GraphPack, index: int, kind: str, position: int) -> str:
    graph = pack.graph(index)
    if kind == "node":
        return f"node {list(graph.nodes)[position]!r}"
    source, target, _ = graph.edges[position]
    return f"edge from {source!r} to {target!r}"


def _reversed(bundle: Bundle) -> Bundle:
    return tuple(sorted((label, _OPPOSITE[direction]) for label, direction in bundle))


def _flatten(bundles: Sequence[Bundle]) -> Bundles:
    label, direction = np.array([edge for bundle in bundles for edge in bundle], np.int32).reshape(-1, 2).T
    return Bundles(offsets([len(bundle) for bundle in bundles]), label.copy(), direction.copy())


class _Bundling(NamedTuple):
    types: Types
    node_type: Int32s
    edge_label: Int32s
    edge_type: Int32s


def _bundle_edges(
    pack: GraphPack, not_simple: Bools, work: _Bundling
) -> tuple[Int64s, Int32s, Int32s, Int32s]:
    """Retype the nodes with loops in place, and keep one edge of each bundle."""
    kept = np.ones(len(work.edge_type), np.bool_)
    counts = np.diff(pack.edge_start)
    for graph in np.flatnonzero(not_simple).tolist():
        between = defaultdict(list)
        for edge in range(pack.edge_start[graph], pack.edge_start[graph + 1]):
            between[frozenset((int(pack.edge_source[edge]), int(pack.edge_target[edge])))].append(edge)
        for ends, edges in between.items():
            if len(ends) == 2 and len(edges) == 1:
                continue
            tail = pack.edge_source[edges[0]]
            directions = [ALONG if pack.edge_source[edge] == tail else AGAINST for edge in edges]
            if not pack.directed[graph]:
                directions = [UNDIRECTED] * len(edges)
            bundle = tuple(sorted(zip(work.edge_label[edges].tolist(), directions, strict=True)))
            if len(ends) == 1:
                node = pack.node_start[graph] + tail
                work.node_type[node] = work.types.of_node(int(work.node_type[node]), bundle)
            else:
                work.edge_type[edges.pop(0)] = work.types.of_arc(bundle)
            kept[edges] = False
            counts[graph] -= len(edges)
    return offsets(counts), pack.edge_source[kept], pack.edge_target[kept], work.edge_type[kept]
