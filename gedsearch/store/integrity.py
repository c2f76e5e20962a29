"""What must hold in every database, as queries that count the violations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import duckdb
import numpy as np
from numpy.typing import NDArray

from gedsearch.core.arrays import Floats, Int32s, Int64s
from gedsearch.core.columns import Selection
from gedsearch.core.graph import Graph
from gedsearch.formats.common.pack_builder import select
from gedsearch.store import rows
from gedsearch.store.collection import Collection
from gedsearch.store.encoding import contents_of, graph_from_json
from gedsearch.store.engine import Connection
from gedsearch.store.shards import ShardedPack
from gedsearch.store.transfer import scalar

_CONTENTS = "(SELECT content FROM _graphs UNION SELECT content FROM _queries)"
# Their arrays and hashes take about 30 MB if they are molecules.
_GRAPHS_A_STEP = 10_000


def _out_of_order(table: str, key: str) -> str:
    return f"SELECT 1 FROM (SELECT {key}, lag({key}) OVER () AS before FROM {table}) WHERE before > {key}"


def _miscounted(table: str, count: str) -> str:
    return f"""
        SELECT 1 FROM _graphs g
        FULL JOIN (SELECT graph, count(*) AS n FROM {table} GROUP BY graph) ON graph = id
        WHERE g.{count} IS DISTINCT FROM coalesce(n, 0)
    """


_RULES = {
    "header rows too many or too few": "SELECT 1 FROM (SELECT count(*) AS n FROM _gedsearch) WHERE n <> 1",
    "names stored twice": "SELECT 1 FROM _graphs GROUP BY name HAVING count(*) > 1",
    "ids used twice": """
        SELECT 1 FROM _graphs, _gedsearch GROUP BY id HAVING count(*) > 1 OR id >= max(next_graph)
    """,
    "graphs out of order": _out_of_order("_graphs", "id"),
    "nodes out of order": _out_of_order("_nodes", "graph"),
    "edges out of order": _out_of_order("_edges", "graph"),
    "graphs with the wrong number of nodes": _miscounted("_nodes", "n_nodes"),
    "graphs with the wrong number of edges": _miscounted("_edges", "n_edges"),
    "nodes without attributes": "FROM _nodes WHERE label NOT IN (SELECT id FROM _node_labels)",
    "edges without attributes": "FROM _edges WHERE label NOT IN (SELECT id FROM _edge_labels)",
    "edges that end at no node": """
        FROM _edges JOIN _graphs ON id = graph
        WHERE least(source, target) < 0 OR greatest(source, target) >= n_nodes
    """,
    "annotations of no graph": "FROM _annotations WHERE name NOT IN (SELECT name FROM _graphs)",
    "graphs annotated twice": "SELECT 1 FROM _annotations GROUP BY name HAVING count(*) > 1",
    "intervals that are empty or negative": "FROM _distances WHERE NOT (0 <= lower AND lower <= upper)",
    "intervals stored twice": "SELECT 1 FROM _intervals GROUP BY model, query, target HAVING count(*) > 1",
    "intervals of unknown costs": "FROM _distances WHERE model NOT IN (SELECT model FROM _models)",
    "intervals of unknown graphs": f"""
        FROM _distances WHERE query NOT IN {_CONTENTS} OR target NOT IN {_CONTENTS}
    """,
    "answers to unknown queries": f"FROM _coverage WHERE query NOT IN {_CONTENTS}",
    "graphs missing from the views": "SELECT name FROM _graphs EXCEPT SELECT name FROM graphs",
}


class NodeMaps(NamedTuple):
    source: Int64s
    target: Int64s
    upper: Floats
    node_map: NDArray[Any]


def broken_rules(connection: Connection) -> Iterator[str]:
    for rule, violations in _RULES.items():
        try:
            if count := scalar(connection, f"SELECT count(*) FROM ({violations})"):
                yield f"{rule}: {count}"
        except duckdb.ProgrammingError as error:
            yield f"{rule}: cannot be checked: {str(error).splitlines()[0]}"


def wrong_contents(
    connection: Connection, collection: Collection, progress: Callable[[int, int], None]
) -> Iterator[str]:
    """Hashes each graph as its rows have it and, if there are files of shards, as those do."""
    hashes = "SELECT name, replace(content::VARCHAR, '-', '') FROM _graphs WHERE id BETWEEN ? AND ?"
    pack = collection.pack
    folder = pack.shards[0].folder if pack.shards else None
    for run in rows.slices(len(collection), _GRAPHS_A_STEP):
        ids = collection.ids[run]
        names = Selection(pack.names, np.arange(run.start, run.stop, dtype=np.int32))
        in_rows = contents_of(rows.pack_of(rows.pack_arrays(connection, rows.read(connection, ids)), names))
        stored = connection.execute(hashes, [int(ids[0]), int(ids[-1])]).fetchall()
        in_shards = _in_shards(pack, pack.slots[run]) if folder else {}
        for place, (name, content) in enumerate(stored):
            if in_rows[place] != content:
                yield f"graph {name!r} is not what was indexed"
            elif folder and in_shards[place] != (name, content):
                yield f"graph {name!r} is not as in {folder.path}; delete that folder"
        progress(run.stop, len(collection))


def _in_shards(pack: ShardedPack, slots: Int32s) -> dict[int, tuple[str, str]]:
    """By their places in the list: the graphs' names and hashes, as their shards have them."""
    numbers, found = np.searchsorted(pack.first, slots, "right") - 1, dict[int, tuple[str, str]]()
    for number in np.unique(numbers).tolist():
        shard, places = pack.shards[number], np.flatnonzero(numbers == number)
        own = select(shard.pack, slots[places] - np.int64(pack.first[number]))
        found.update(zip(places.tolist(), zip(own.names, contents_of(own), strict=True), strict=True))
        shard.release()
    return found


def queries(connection: Connection) -> list[Graph]:
    """The queries from outside the collection."""
    return [
        graph_from_json(*row)
        for row in connection.execute("SELECT name, graph FROM _queries ORDER BY id").fetchall()
    ]


def node_maps(connection: Connection, fingerprint: str) -> NodeMaps:
    """Graphs are numbered through the collection and then through `queries`."""
    columns = connection.execute(
        """
        WITH numbered AS (
            SELECT content, row_number() OVER (ORDER BY outside, id) - 1 AS place
            FROM (
                SELECT content, id, false AS outside FROM _graphs
                UNION ALL SELECT content, id, true FROM _queries
            )
        ),
        places AS (SELECT content, min(place) AS place FROM numbered GROUP BY content)
        SELECT if(backwards, t.place, q.place) AS source, if(backwards, q.place, t.place) AS sink,
            upper, node_map
        FROM _distances JOIN places q ON q.content = query JOIN places t ON t.content = target
        WHERE model = ?::UUID ORDER BY source, sink
        """,
        [fingerprint],
    ).fetchnumpy()
    return NodeMaps(*map(np.asarray, columns.values()))
