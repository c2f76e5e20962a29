"""Graphs made ready for an import without touching the database, which is then held only to copy them."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Attributes
from gedsearch.core.pack import GraphPack
from gedsearch.store.encoding import contents, is_unicode, to_json

T = TypeVar("T")

_SPOOL_IN_MEMORY = 64 * 2**20


class SpooledList(Generic[T]):
    """A list that moves to a temporary file when it grows large."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY)  # noqa: SIM115
        self._length = 0

    def append(self, item: T) -> None:
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._length += 1

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._length))

    def close(self) -> None:
        self._file.close()


class Structure(NamedTuple):
    """The nodes and edges of some graphs. Labels are positions in a `LabelPool`."""

    n_nodes: Int64s
    n_edges: Int64s
    node_label: Int32s
    edge_source: Int32s
    edge_target: Int32s
    edge_label: Int32s


class LabelPool:
    """The distinct attribute sets of an import, each with the graph in which it first occurs."""

    def __init__(self) -> None:
        self.position: dict[str, int] = {}
        self.attributes: list[Attributes] = []
        self.first_seen: list[str] = []

    def add(
        self, pack: GraphPack, attributes: Sequence[Attributes], label: Int32s, start: Int64s
    ) -> tuple[list[str], Int32s]:
        """A pack's attributes as JSON, and its labels as positions in the pool."""
        first_use = np.full(len(attributes), len(label))
        np.minimum.at(first_use, label, np.arange(len(label)))
        used = np.flatnonzero(first_use < len(label))
        owners = np.searchsorted(start, first_use[used], side="right") - 1
        texts, positions = [""] * len(attributes), np.zeros(len(attributes), np.int32)
        for index, owner in zip(used.tolist(), owners.tolist(), strict=True):
            text = texts[index] = _json(attributes[index], pack, owner)
            if text not in self.position:
                self.position[text] = len(self.attributes)
                self.attributes.append(attributes[index])
                self.first_seen.append(pack.describe(owner))
            positions[index] = self.position[text]
        return texts, positions[label]


class Staging:
    """`rows` holds the columns of `_graphs`, and `structures` the same graphs' elements, chunk by chunk."""

    def __init__(self) -> None:
        self.nodes, self.edges = LabelPool(), LabelPool()
        self.rows: SpooledList[dict[str, Sequence[Any]]] = SpooledList()
        self.structures: SpooledList[Structure] = SpooledList()
        self.count = 0
        self._content_by_name: dict[str, str] = {}

    def add(self, pack: GraphPack) -> None:
        node_texts, node_label = self.nodes.add(pack, pack.node_attributes, pack.node_label, pack.node_start)
        edge_texts, edge_label = self.edges.add(pack, pack.edge_attributes, pack.edge_label, pack.edge_start)
        hashes = contents(pack, node_texts, edge_texts)
        n_nodes, n_edges = np.diff(pack.node_start), np.diff(pack.edge_start)
        nothing = [None] * len(pack)
        rows: dict[str, Sequence[Any]] = {
            "place BIGINT": list(range(self.count, self.count + len(pack))),
            "name VARCHAR": _texts(pack, pack.names),
            "content UUID": hashes,
            "class VARCHAR": _texts(pack, pack.classes or nothing),
            "split VARCHAR": _texts(pack, pack.splits or nothing),
            "directed BOOLEAN": pack.directed.tolist(),
            "n_nodes INTEGER": n_nodes.tolist(),
            "n_edges INTEGER": n_edges.tolist(),
            "attributes VARCHAR": _json_column(pack, pack.attributes or nothing, dict),
            "node_ids VARCHAR": _json_column(pack, pack.node_ids or nothing, list),
            "origin VARCHAR": [_printable(origin) for origin in pack.origins] if pack.origins else nothing,
        }
        self.rows.append(rows)
        self.structures.append(
            Structure(n_nodes, n_edges, node_label, pack.edge_source, pack.edge_target, edge_label)
        )
        self.count += len(pack)
        for index, (name, content) in enumerate(zip(pack.names, hashes, strict=True)):
            if name and self._content_by_name.setdefault(name, content) != content:
                raise InputError(
                    f"{pack.describe(index)}: another graph of this import{self._first_origin(name)} has "
                    "the same name. Rename one, or index their files one by one with --name-prefix."
                )

    def close(self) -> None:
        self.rows.close()
        self.structures.close()

    def _first_origin(self, name: str) -> str:
        rows = next(rows for rows in self.rows if name in rows["name VARCHAR"])
        origin = rows["origin VARCHAR"][rows["name VARCHAR"].index(name)]
        return f" ({origin})" if origin else ""


def _json(value: Any, pack: GraphPack, owner: int) -> str:
    try:
        return to_json(value)
    except InputError as error:
        raise InputError(f"{pack.describe(owner)}: {error}") from None


def _json_column(pack: GraphPack, values: Sequence[Any], kind: Callable[[Any], Any]) -> list[str | None]:
    return [_json(kind(value), pack, owner) if value else None for owner, value in enumerate(values)]


def _texts(pack: GraphPack, texts: Sequence[str | None]) -> list[str | None]:
    for owner, text in enumerate(texts):
        if text is not None and not (isinstance(text, str) and is_unicode(text)):
            raise InputError(f"{pack.describe(owner)}: {text!r} is not valid text. Rename it.")
    return list(texts)


def _printable(origin: str) -> str | None:
    return (origin if origin.isascii() else origin.encode(errors="replace").decode()) or None
