"""Attributes and graphs as canonical JSON, and the content hash that keys cached distances."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack

_PLAIN = frozenset({str, int, float, bool, type(None)})
_TUPLE, _ITEMS = "$tuple", "$items"
_dump = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode


def to_json(value: Any) -> str:
    """Equal values of equal types give equal text. Raises `InputError` for what JSON cannot hold."""
    text = _dump(_jsonable(value))
    if not is_unicode(text):
        raise InputError(f"the text {text!r} is not valid Unicode")
    return text


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=_untagged if '"$' in text else None)


def all_from_json(texts: Iterable[str | None]) -> list[Any]:
    values: list[Any] = from_json("[" + ",".join(text or "null" for text in texts) + "]")
    return values


def is_unicode(text: str) -> bool:
    """False for the stray surrogates that stand for undecodable bytes in a file's name."""
    return text.isascii() or text.encode(errors="replace").decode() == text


def graph_to_json(graph: Graph) -> str:
    """All that a distance depends on."""
    position = {node: index for index, node in enumerate(graph.nodes)}
    edges = [[position[u], position[v], attributes] for u, v, attributes in graph.edges]
    return to_json({"directed": graph.directed, "nodes": list(graph.nodes.values()), "edges": edges})


def graph_from_json(name: str, text: str) -> Graph:
    fields = from_json(text)
    edges = [(u, v, attributes) for u, v, attributes in fields["edges"]]
    return Graph(name, dict(enumerate(fields["nodes"])), edges, directed=fields["directed"])


def contents(pack: GraphPack, node_texts: Sequence[str], edge_texts: Sequence[str]) -> list[str]:
    """Each graph's hash, given its pack's attributes as JSON. Part of the file format.

    It depends on the order of the nodes, because node maps are positions, and on no name or id.
    """
    nodes = _digests(node_texts)[pack.node_label].tobytes()
    ends = pack.edge_source.astype(np.uint64) << np.uint64(32) | pack.edge_target.astype(np.uint64)
    edges = np.column_stack([ends, _digests(edge_texts)[pack.edge_label]]).astype("<u8").tobytes()
    node_spans, edge_spans = (
        pairwise(start.tolist()) for start in (8 * pack.node_start, 16 * pack.edge_start)
    )
    return [
        digest(b"%d %d " % (directed, stop - start) + nodes[start:stop] + edges[first:last])
        for directed, (start, stop), (first, last) in zip(
            pack.directed.tolist(), node_spans, edge_spans, strict=True
        )
    ]


def contents_of(pack: GraphPack) -> list[str]:
    return contents(pack, list(map(to_json, pack.node_attributes)), list(map(to_json, pack.edge_attributes)))


def digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=16).hexdigest()


def _digests(texts: Sequence[str]) -> NDArray[np.uint64]:
    joined = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(joined, "<u8")


def _jsonable(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if type(value) is dict and _PLAIN.issuperset(map(type, value.values())) and _has_plain_keys(value):
        return value
    if isinstance(value, Mapping):
        if _has_plain_keys(value):
            return {key: _jsonable(item) for key, item in value.items()}
        return {_ITEMS: [[_jsonable(key), _jsonable(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple | range):
        items = list(value) if _PLAIN.issuperset(map(type, value)) else [_jsonable(item) for item in value]
        return {_TUPLE: items} if isinstance(value, tuple) else items
    if isinstance(value, np.ndarray | np.generic) and value.dtype != np.longdouble:
        return _jsonable(value.tolist())
    if isinstance(value, str | int | float):
        return value
    raise InputError(
        f"a value of type {type(value).__name__} cannot be stored; use text, numbers, lists, tuples and dicts"
    )


def _has_plain_keys(mapping: Mapping[Any, Any]) -> bool:
    return all(map(isinstance, mapping, repeat(str))) and _TUPLE not in mapping and _ITEMS not in mapping


def _untagged(fields: dict[str, Any]) -> Any:
    if _TUPLE in fields:
        return tuple(fields[_TUPLE])
    return dict(fields[_ITEMS]) if _ITEMS in fields else fields
