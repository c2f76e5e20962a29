"""From the rows of the tables to flat arrays, with no Python for a node or an edge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.errors import DatabaseError
from gedsearch.core.graph import Attributes
from gedsearch.core.pack import GraphPack, offsets
from gedsearch.formats.common.pack_builder import Codes
from gedsearch.store.array_files import Arrays, bytes_of, text_of
from gedsearch.store.encoding import all_from_json, digest, from_json, to_json
from gedsearch.store.engine import Connection
from gedsearch.store.sharding import divide
from gedsearch.store.shards import orders_of
from gedsearch.store.transfer import column, scalar

# DuckDB holds a result twice while it hands it over, so the long columns come in slices.
_GRAPHS_A_SLICE = 50_000
_SOME_GRAPHS = "FROM _graphs WHERE id BETWEEN ? AND ?"
_COLUMNS = ("directed", "node_start", "node_label", "edge_start", "edge_source", "edge_target", "edge_label")


def catalog_arrays(connection: Connection) -> Arrays:
    """The graphs' ids, names, classes, splits and orders, and by group each shard's size and key."""
    fields = connection.execute("SELECT id, n_nodes::BIGINT, n_edges::BIGINT FROM _graphs").fetchnumpy()
    ids, groups = np.asarray(fields["id"]), divide(*map(np.asarray, fields.values()))
    by_name = np.searchsorted(ids, column(connection, "SELECT id FROM _graphs ORDER BY name"))
    names, hashes = bytearray(), bytearray()
    for span in spans(ids):
        texts = connection.execute(f"SELECT name, content::VARCHAR AS hex {_SOME_GRAPHS}", span).fetchnumpy()
        names += "".join(texts["name"].tolist()).encode()
        hashes += bytes.fromhex("".join(texts["hex"].tolist()).replace("-", ""))
    contents = np.frombuffer(hashes, "V16")
    (classes, class_codes), (splits, split_codes) = (
        _coded(connection, ids, name) for name in ("class", "split")
    )
    header = {
        "groups": [[[len(each), digest(contents[each].tobytes())] for each in group] for group in groups],
        "classes": classes,
        "splits": splits,
        "directions": column(connection, "SELECT DISTINCT directed FROM _graphs WHERE n_edges > 0").tolist(),
    }
    return {
        "header": bytes_of(to_json(header)),
        "ids": ids,
        "names": np.frombuffer(names, np.uint8),
        "name_start": offsets(column(connection, "SELECT strlen(name) FROM _graphs")),
        "by_name": by_name.astype(np.int32),
        **orders_of(groups, by_name),
        "classes": class_codes,
        "splits": split_codes,
    }


def read(connection: Connection, ids: Int64s) -> Arrays:
    """The columns of a run of graphs, of their nodes and of their edges."""
    select = f"SELECT directed, n_nodes, n_edges {_SOME_GRAPHS}"
    graphs = connection.execute(select, [int(ids[0]), int(ids[-1])]).fetchnumpy()
    directed, n_nodes, n_edges = map(np.asarray, graphs.values())
    return {
        "directed": directed,
        "n_nodes": n_nodes,
        "n_edges": n_edges,
        **_elements(connection, "node", ["label"], ids, n_nodes),
        **_elements(connection, "edge", ["source", "target", "label"], ids, n_edges),
    }


def pack_arrays(connection: Connection, run: Arrays, places: Int32s | slice = slice(None)) -> Arrays:
    """The structure and the attributes of some graphs of a run that was `read`, in the narrowest integers."""
    is_chosen = np.zeros(len(run["directed"]), np.bool_)
    is_chosen[places] = True
    directed, n_nodes, n_edges = (run[name][is_chosen] for name in ("directed", "n_nodes", "n_edges"))
    node_label, edges = run["node_label"][is_chosen.repeat(run["n_nodes"])], is_chosen.repeat(run["n_edges"])
    source, target, edge_label = (run[name][edges] for name in ("edge_source", "edge_target", "edge_label"))
    sizes = np.repeat(n_nodes, n_edges)
    if any((end >= sizes).any() for end in (source, target)):
        raise _damaged("_edges")
    narrow = np.min_scalar_type(n_nodes.max())
    return {
        "directed": directed,
        "node_start": offsets(n_nodes),
        "edge_start": offsets(n_edges),
        "edge_source": source.astype(narrow),
        "edge_target": target.astype(narrow),
        **_labelled(connection, "node", node_label),
        **_labelled(connection, "edge", edge_label),
    }


def pack_of(arrays: Arrays, names: Sequence[str]) -> GraphPack:
    columns: dict[str, Any] = {name: arrays[name] for name in _COLUMNS}
    pools = {name: from_json(text_of(arrays[name])) for name in ("node_attributes", "edge_attributes")}
    return GraphPack(names=names, **columns, **pools)


def labels(connection: Connection, table: str) -> list[Attributes]:
    return all_from_json(column(connection, f"SELECT attributes FROM {table} ORDER BY id").tolist())


def slices(count: int, size: int = _GRAPHS_A_SLICE) -> Iterator[slice]:
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def spans(ids: Int64s) -> Iterator[list[int]]:
    """The first and the last id of each slice."""
    return ([int(ids[run.start]), int(ids[run.stop - 1])] for run in slices(len(ids)))


def _elements(connection: Connection, kind: str, names: Sequence[str], ids: Int64s, counts: Int32s) -> Arrays:
    pieces: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
    for run, span in zip(slices(len(ids)), spans(ids), strict=True):
        select = f"SELECT {', '.join(names)} FROM _{kind}s WHERE graph BETWEEN ? AND ?"
        for name, values in connection.execute(select, span).fetchnumpy().items():
            if len(values) != counts[run].sum() or np.min(values, initial=0) < 0:
                raise _damaged(f"_{kind}s")
            pieces[name].append(np.asarray(values, np.min_scalar_type(np.max(values, initial=0))))
    return {f"{kind}_{name}": np.concatenate(pieces.pop(name)) for name in names}


def _labelled(connection: Connection, kind: str, stored: Int32s) -> dict[str, NDArray[Any]]:
    """The attributes that are in use, how often, and each element's as a position among them.

    They are sorted by their text, so that the same graphs give the same shard in any database.
    """
    least, most = (int(stored.min()), int(stored.max())) if len(stored) else (0, -1)
    counts = np.bincount(stored - least)
    select = f"SELECT id - $1 AS place, attributes FROM _{kind}_labels WHERE id BETWEEN $1 AND $2 ORDER BY 2"
    places, texts = map(np.asarray, connection.execute(select, [least, most]).fetchnumpy().values())
    places, texts = places[counts[places] > 0], texts[counts[places] > 0]
    if len(places) != np.count_nonzero(counts):
        raise _damaged(f"_{kind}s")
    position = np.zeros(len(counts), np.min_scalar_type(len(places)))
    position[places] = np.arange(len(places))
    return {
        f"{kind}_label": position[stored - least],
        f"{kind}_counts": counts[places],
        f"{kind}_attributes": bytes_of(f"[{','.join(texts.tolist())}]"),
    }


def _coded(connection: Connection, ids: Int64s, name: str) -> tuple[list[str | None], Int32s]:
    """A column's distinct values, and each graph's as a position among them. Neither, if all are NULL."""
    values, codes = Codes[str | None](), [np.zeros(0, np.int64)]
    if scalar(connection, f"SELECT count({name}) FROM _graphs"):
        codes += [
            values.of(column(connection, f"SELECT {name} {_SOME_GRAPHS}", each).tolist())
            for each in spans(ids)
        ]
    return list(values), np.concatenate(codes).astype(np.int32)


def _damaged(table: str) -> DatabaseError:
    return DatabaseError(f"the table {table} is damaged. Index the graphs again into a new database.")
