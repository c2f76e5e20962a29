"""The stored graphs at one moment: mapped from the shard folder or, if they are few, read from their rows."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import Any

import duckdb
import numpy as np

from gedsearch.core.arrays import Bools, Int32s, Int64s
from gedsearch.core.columns import Categories, Positions, Selection, Texts
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.store import rows
from gedsearch.store.array_files import Arrays, text_of
from gedsearch.store.conventions import IndexConventions, index_conventions
from gedsearch.store.database import Database
from gedsearch.store.encoding import all_from_json, from_json
from gedsearch.store.engine import Connection
from gedsearch.store.models import StoredModel, default_model
from gedsearch.store.shard_folder import ShardFolder
from gedsearch.store.shards import PackShard, ShardedPack
from gedsearch.store.transfer import column, scalar, stage

# Fewer graphs, nodes and edges than this are made ready in a tenth of a second, and need no folder.
_ELEMENTS_FOR_A_FOLDER = 2**20
_MOST_NAMES_TO_SUGGEST_FROM = 50_000


@dataclass(frozen=True, eq=False)
class Collection:
    """The pack lacks node ids and graph attributes, which no search needs.

    `directions` are the values of `directed` among the graphs that have edges.
    """

    identity: str
    generation: str
    ids: Int64s
    pack: ShardedPack
    positions: Mapping[str, int]
    directions: set[bool]
    default_model: StoredModel | None
    conventions: IndexConventions | None

    def __len__(self) -> int:
        return len(self.ids)

    def suggestion(self, name: str) -> str:
        """The end of a message about an unknown name."""
        close = difflib.get_close_matches(name, islice(self.pack.names, _MOST_NAMES_TO_SUGGEST_FROM), 1, 0.8)
        return f" Did you mean {close[0]!r}?" if close else ""


def generation(connection: Connection) -> str:
    return str(scalar(connection, "SELECT generation FROM _gedsearch"))


def identity(connection: Connection) -> str:
    return str(scalar(connection, "SELECT identity FROM _gedsearch"))


def folder_of(database: Database) -> ShardFolder | None:
    return ShardFolder(database.path, database.is_writable()) if database.path else None


def needs_folder(connection: Connection) -> bool:
    # The first graphs of a large collection are enough to tell.
    select = "SELECT sum(1 + n_nodes::BIGINT + n_edges) FROM (FROM _graphs LIMIT ?)"
    return any(
        (scalar(connection, select, [count]) or 0) >= _ELEMENTS_FOR_A_FOLDER
        for count in (_ELEMENTS_FOR_A_FOLDER // 16, _ELEMENTS_FOR_A_FOLDER)
    )


def load(connection: Connection, database: Database) -> Collection:
    """Builds whatever the shard folder lacks, and deletes from it what is out of date."""
    whole_folder = folder_of(database)
    folder = whole_folder if whole_folder and needs_folder(connection) else None

    def fetch(name: str, build: Callable[[], Arrays]) -> Arrays:
        return folder.fetch(name, build) if folder else build()

    version = identity(connection), generation(connection)
    catalog_key = version[1].replace("-", "")
    catalog = fetch(catalog_key, partial(rows.catalog_arrays, connection))
    header, ids = from_json(text_of(catalog["header"])), catalog["ids"]
    names, shards, first = Texts(catalog["names"], catalog["name_start"]), [], 0
    if whole_folder:
        keys = [key for group in header["groups"] for _, key in group]
        whole_folder.keep_only({catalog_key, *keys} if folder else ())
    for group in header["groups"]:
        start = first
        read = cache(partial(rows.read, connection, ids[start : start + sum(size for size, _ in group)]))
        for size, key in group:
            members, first = catalog["positions"][first : first + size], first + size
            arrays = fetch(key, partial(_pack_arrays, connection, read, members, start))
            pack = rows.pack_of(arrays, Selection(names, members))
            shards.append(PackShard(pack, key, folder, {"": arrays}))
    orders = catalog["positions"], catalog["slots"], catalog["name_rank"]
    classes, splits = (
        Categories(header[name], catalog[name]) if header[name] else None for name in ("classes", "splits")
    )
    return Collection(
        *version,
        ids,
        ShardedPack(shards, *orders, names, classes, splits),
        Positions(names, catalog["by_name"]),
        set(header["directions"]),
        default_model(connection),
        index_conventions(connection),
    )


def _pack_arrays(connection: Connection, read: Callable[[], Arrays], members: Int32s, start: int) -> Arrays:
    """A group's rows, which begin at the position `start`, are read only if a shard of it is missing."""
    return rows.pack_arrays(connection, read(), members - start)


def whole_graphs(connection: Connection, collection: Collection, positions: Sequence[int]) -> list[Graph]:
    """Graphs with their node ids and attributes."""
    stage(
        connection,
        "wanted",
        {"place BIGINT": [*range(len(positions))], "id BIGINT": collection.ids[positions].tolist()},
    )
    details = connection.execute(
        "SELECT node_ids, attributes FROM wanted JOIN _graphs USING (id) ORDER BY place"
    ).fetchall()
    node_ids, attributes = (all_from_json(row[field] for row in details) for field in (0, 1))
    return [
        replace(_with_ids(collection.pack.graph(position), ids), attributes=own or {})
        for position, ids, own in zip(positions, node_ids, attributes, strict=True)
    ]


def matching(connection: Connection, collection: Collection, condition: str) -> Bools:
    """Which graphs meet a SQL condition on the columns of `graphs`."""
    try:
        statements = connection.extract_statements(
            f"SELECT id FROM _graphs WHERE name IN (SELECT name FROM graphs WHERE (\n{condition}\n))"
        )
        if len(statements) != 1:
            raise InputError(f"{condition!r} is not one SQL condition")
        return np.isin(collection.ids, column(connection, statements[0].query))
    except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
        cause = " ".join(str(error).split("\n\n")[0].split())
        raise InputError(f"cannot use the condition {condition!r}: {cause}") from None


def _with_ids(graph: Graph, ids: list[Any] | None) -> Graph:
    if ids is None:
        return graph
    id_of = dict(zip(graph.nodes, ids, strict=True))
    nodes = {id_of[node]: attributes for node, attributes in graph.nodes.items()}
    return replace(graph, nodes=nodes, edges=[(id_of[u], id_of[v], label) for u, v, label in graph.edges])
