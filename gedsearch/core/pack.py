"""Many graphs in flat arrays, with each distinct set of attributes held once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gedsearch.core.arrays import Bools, Int32s, Int64s
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Attributes, Graph


@dataclass(frozen=True, eq=False)
class GraphPack:
    """Graph g owns nodes `node_start[g]:node_start[g + 1]`, and likewise edges.

    `node_label` and `edge_label` index `node_attributes` and `edge_attributes`. An edge's ends are positions
    within its graph. An optional column is None where no graph has a value; `node_ids[g]` is None where
    the ids are 0, 1, 2...
    """

    names: Sequence[str]
    directed: Bools
    node_start: Int64s
    node_label: Int32s
    node_attributes: Sequence[Attributes]
    edge_start: Int64s
    edge_source: Int32s
    edge_target: Int32s
    edge_label: Int32s
    edge_attributes: Sequence[Attributes]
    node_ids: Sequence[Sequence[Hashable] | None] | None = None
    classes: Sequence[str | None] | None = None
    splits: Sequence[str | None] | None = None
    attributes: Sequence[Attributes] | None = None
    origins: Sequence[str] | None = None

    @classmethod
    def of(cls, graphs: Iterable[Graph]) -> GraphPack:
        graphs = list(graphs)
        node_pool, edge_pool = _AttributePool(), _AttributePool()
        columns = list(map(edge_columns, graphs))
        node_label = node_pool.indices(attributes for graph in graphs for attributes in graph.nodes.values())
        edge_label = edge_pool.indices(edge[2] for graph in graphs for edge in graph.edges)
        return cls(
            names=[graph.name for graph in graphs],
            directed=np.array([graph.directed for graph in graphs], np.bool_),
            node_start=offsets([len(graph.nodes) for graph in graphs]),
            node_label=node_label,
            node_attributes=node_pool.attributes,
            edge_start=offsets([len(graph.edges) for graph in graphs]),
            edge_source=np.array([end for sources, _, _ in columns for end in sources], np.int32),
            edge_target=np.array([end for _, targets, _ in columns for end in targets], np.int32),
            edge_label=edge_label,
            edge_attributes=edge_pool.attributes,
            node_ids=[_unless_positions(list(graph.nodes)) for graph in graphs],
            classes=[graph.class_ for graph in graphs],
            splits=[graph.split for graph in graphs],
            attributes=[graph.attributes for graph in graphs],
            origins=[graph.origin for graph in graphs],
        )

    def __len__(self) -> int:
        return len(self.names)

    def graph(self, index: int) -> Graph:
        nodes = slice(self.node_start[index], self.node_start[index + 1])
        edges = slice(self.edge_start[index], self.edge_start[index + 1])
        labels = self.node_label[nodes].tolist()
        ids = (self.node_ids[index] if self.node_ids else None) or range(len(labels))
        columns = (column[edges].tolist() for column in (self.edge_source, self.edge_target, self.edge_label))
        return Graph(
            self.names[index],
            {node: self.node_attributes[label] for node, label in zip(ids, labels, strict=True)},
            [(ids[u], ids[v], self.edge_attributes[label]) for u, v, label in zip(*columns, strict=True)],
            directed=bool(self.directed[index]),
            class_=self.classes[index] if self.classes else None,
            split=self.splits[index] if self.splits else None,
            attributes=self.attributes[index] if self.attributes else {},
            origin=self.origins[index] if self.origins else "",
        )

    def by_name(self) -> Int64s:
        """The positions in the order of names, which breaks ties."""
        return np.array(sorted(range(len(self)), key=list(self.names).__getitem__), np.int64)

    def describe(self, index: int) -> str:
        """Name a graph, and its file if it has one, at the start of a message."""
        return describe_graph(self.names[index], self.origins[index] if self.origins else "")


def edge_columns(graph: Graph) -> tuple[list[int], list[int], Sequence[Attributes]]:
    """Each edge's source and target, as positions, and its attributes."""
    position = {node: place for place, node in enumerate(graph.nodes)}
    sources, targets, attributes = [], [], []
    try:
        for u, v, own in graph.edges:
            sources.append(position[u])
            targets.append(position[v])
            attributes.append(own)
        return sources, targets, attributes
    except KeyError as unknown:
        where = describe_graph(graph.name, graph.origin)
        raise InputError(f"{where}: an edge ends at the unknown node {unknown}") from None


def offsets(counts: Sequence[int] | Int64s) -> Int64s:
    """Where each run of the given lengths starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:], dtype=np.int64)
    return starts


def describe_graph(name: str, origin: str) -> str:
    return f"{origin}: graph {name!r}" if origin else f"graph {name!r}"


def _unless_positions(ids: list[Hashable]) -> list[Hashable] | None:
    return None if ids == list(range(len(ids))) else ids


_SCALARS = frozenset({str, int, float, bool, type(None)})


class _AttributePool:
    def __init__(self) -> None:
        self.attributes: list[Attributes] = []
        self._index: dict[Hashable, int] = {}

    def indices(self, elements: Iterable[Attributes]) -> Int32s:
        # Graphs from files and indexes share the objects of equal attributes.
        elements = list(elements)
        index_of = {
            key: self._intern(each)
            for key, each in dict(zip(map(id, elements), elements, strict=True)).items()
        }
        return np.fromiter(map(index_of.__getitem__, map(id, elements)), np.int32, len(elements))

    def _intern(self, attributes: Attributes) -> int:
        # Types are part of the key because 1 == 1.0 == True. Other objects are never merged.
        types = tuple(map(type, attributes.values()))
        key = (tuple(attributes.items()), types) if _SCALARS.issuperset(types) else id(attributes)
        index = self._index.setdefault(key, len(self.attributes))
        if index == len(self.attributes):
            self.attributes.append(attributes)
        return index
