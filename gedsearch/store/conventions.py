"""How an index's molecules were read: as it remembers or, failing that, as its graphs show.

The record is an optional table, so it needs no format version: a file without it is whole, and a release
that does not know it passes it over.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from gedsearch.formats import chemistry
from gedsearch.formats.common.rdkit_molecules import AROMATIC
from gedsearch.formats.options import Atoms, Bonds, Conventions, Hydrogens
from gedsearch.store.encoding import all_from_json
from gedsearch.store.engine import Connection
from gedsearch.store.schema import mark_changed
from gedsearch.store.transfer import column, scalar

# Nodes or edges: some hundred molecules, which a command reads in a few milliseconds.
_SAMPLE = 5000
# With all their hydrogens, 40 to 60% of organic molecules' atoms are hydrogen; without, next to none.
_HYDROGEN_SHARE = 0.2
_AROMATIC_LABELS = f"""
    SELECT id FROM _edge_labels WHERE regexp_matches(attributes, '"valence":{AROMATIC}[,}}]')
"""


class IndexConventions(NamedTuple):
    conventions: Conventions
    is_remembered: bool


def index_conventions(connection: Connection) -> IndexConventions | None:
    """None for an index without graphs."""
    if not graph_count(connection):
        return None
    if _has_record(connection):
        row = connection.execute("SELECT hydrogens, bonds, atoms FROM _conventions").fetchone()
        if row:
            return IndexConventions(Conventions(*row), is_remembered=True)
    hydrogens, atoms = _inferred_atoms(connection)
    return IndexConventions(Conventions(hydrogens, _inferred_bonds(connection), atoms), is_remembered=False)


def remember(connection: Connection, conventions: Conventions | None) -> None:
    """With None, the graphs will have to show them."""
    if _has_record(connection):
        connection.execute("DROP TABLE _conventions")
        mark_changed(connection)
    if conventions:
        connection.execute("CREATE TABLE _conventions (hydrogens VARCHAR, bonds VARCHAR, atoms VARCHAR)")
        connection.execute("INSERT INTO _conventions VALUES (?, ?, ?)", conventions)
        mark_changed(connection)


def graph_count(connection: Connection) -> int:
    return int(scalar(connection, "SELECT count(*) FROM _graphs"))


def _has_record(connection: Connection) -> bool:
    select = """
        SELECT count(*) FROM duckdb_tables()
        WHERE database_name = current_database() AND table_name = '_conventions'
    """
    return bool(scalar(connection, select))


def _inferred_atoms(connection: Connection) -> tuple[Hydrogens, Atoms]:
    select = f"""
        SELECT attributes ->> 'chem', count(*)
        FROM (SELECT label FROM _nodes LIMIT {_SAMPLE}) JOIN _node_labels ON id = label
        WHERE contains(attributes, '"chem":') GROUP BY ALL
    """
    elements = Counter(dict(connection.execute(select).fetchall()))
    # Numbers are atomic only if carbon leads: IAM's AIDS, for one, has codes of its own.
    numbered = elements["6"] > max((n for each, n in elements.items() if each not in ("1", "6")), default=0)
    has_hydrogens = elements["1" if numbered else "H"] > _HYDROGEN_SHARE * elements.total()
    return "add" if has_hydrogens else "remove", "number" if numbered else "symbol"


def _inferred_bonds(connection: Connection) -> Bonds:
    """Kekulé, as in the public collections, unless there are aromatic bonds and Kekulé rings are fewer."""
    if not len(column(connection, _AROMATIC_LABELS)):
        return "kekule"
    first, marked = (_bonds(connection, where) for where in ("true", f"label IN ({_AROMATIC_LABELS})"))
    aromatic_leads = sum(map(chemistry.has_aromatic_bonds, first)) >= sum(map(_may_hold_benzene, first))
    # The last graph of a sample may be cut short, and random labels can form a ring by chance.
    are_rings = 2 * sum(map(chemistry.has_aromatic_bonds, marked)) > len(marked)
    return "aromatic" if aromatic_leads and are_rings else "kekule"


def _may_hold_benzene(bonds: chemistry.Edges) -> bool:
    has_ring = len(bonds) >= len({atom for bond in bonds for atom in bond[:2]})
    return has_ring and chemistry.inner_double_bonds(bonds) >= 3


def _bonds(connection: Connection, where: str) -> list[chemistry.Edges]:
    """A sample of the edges that meet a condition, graph by graph."""
    rows = connection.execute(f"""
        SELECT graph, source, target, attributes
        FROM (FROM _edges WHERE {where} LIMIT {_SAMPLE}) JOIN _edge_labels ON id = label
    """).fetchall()
    graphs: defaultdict[int, list[Any]] = defaultdict(list)
    for (graph, u, v, _), attributes in zip(rows, all_from_json(row[3] for row in rows), strict=True):
        graphs[graph].append((u, v, attributes))
    return list(graphs.values())
