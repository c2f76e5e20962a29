"""Deleting graphs, and all that belonged only to them."""

from __future__ import annotations

from collections.abc import Sequence

from gedsearch.store.engine import Connection
from gedsearch.store.schema import mark_changed
from gedsearch.store.transfer import scalar, stage


def remove(connection: Connection, ids: Sequence[int]) -> int:
    stage(connection, "removed", {"id BIGINT": ids})
    count = delete_graphs(connection, "FROM removed")
    if count:
        delete_orphans(connection)
    return count


def delete_graphs(connection: Connection, select_ids: str) -> int:
    connection.execute(f"CREATE TEMP TABLE doomed AS {select_ids}")
    count: int = scalar(connection, "DELETE FROM _graphs WHERE id IN (FROM doomed)")
    if count:
        for table in ("_nodes", "_edges"):
            connection.execute(f"DELETE FROM {table} WHERE graph IN (FROM doomed)")
        mark_changed(connection)
    return count


def delete_orphans(connection: Connection) -> None:
    connection.execute("""
        DELETE FROM _node_labels WHERE id NOT IN (SELECT DISTINCT label FROM _nodes);
        DELETE FROM _edge_labels WHERE id NOT IN (SELECT DISTINCT label FROM _edges);
        DELETE FROM _annotations WHERE name NOT IN (SELECT name FROM _graphs);
        CREATE TEMP TABLE living AS SELECT content FROM _graphs UNION SELECT content FROM _queries;
        DELETE FROM _distances WHERE query NOT IN (FROM living) OR target NOT IN (FROM living);
        DELETE FROM _coverage WHERE query NOT IN (FROM living);
    """)
