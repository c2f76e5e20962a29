"""What the columns of a table mean, and what every kind of table offers."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gedsearch.core.errors import InputError
from gedsearch.formats.common.context import ReadContext
from gedsearch.formats.common.files import File
from gedsearch.formats.options import ReadOptions, flag

Row = tuple[int, Sequence[Any]]
Types = dict[int, Callable[[Any], Any]]
# A column of JSON objects with the attributes that have no column of their own.
REST = "attributes"

_ENDS = (
    *(("source", "target"), ("sourceid", "targetid"), ("sourcenode", "targetnode"), ("src", "dst")),
    *(("src", "dest"), ("src", "tgt"), ("srcid", "dstid"), ("source", "destination"), ("from", "to")),
    *(("fromnodeid", "tonodeid"), ("fromnode", "tonode"), ("fromid", "toid"), ("node1", "node2"), ("u", "v")),
)
_GRAPH = ("graph", "graphid", "graphname")
_NODE = ("node", "nodeid", "vertex", "vertexid")
_MOLECULE = (
    "name",
    "id",
    "title",
    "molid",
    "moleculeid",
    "moleculename",
    "compoundid",
    "compound",
    "molecule",
)
# ChEMBL gives every molecule an id, and few a name.
_CHEMBL_ID = ("chemblid", "moleculechemblid")
_SMILES = ("smiles", "canonicalsmiles", "isomericsmiles", "smi")
# These are taken for SMILES only if their cells are.
_STRUCTURE = ("cxsmiles", "smile", "structure", "mol", "molecule")
# Spreadsheets capitalise headers; these are spelt as the other formats and the presets spell them.
_USUAL_ATTRIBUTES = frozenset({"chem", "valence", "charge", "label", "weight", "x", "y", "z"})
# The columns of APOC's export and of neo4j-admin's import, under the names that they have here.
_NEO4J = {
    "node": re.compile(r"_id|.*:ID(\(.*\))?"),
    "source": re.compile(r"_start|.*:START_ID(\(.*\))?"),
    "target": re.compile(r"_end|.*:END_ID(\(.*\))?"),
    "labels": re.compile(r"_labels|.*:LABEL"),
    "label": re.compile(r"_type|.*:TYPE"),
}
OPTIONS = tuple(
    f"{role}_column" for role in ("graph", "node", "source", "target", "smiles", "class", "split")
)
RESERVED = frozenset(
    {
        *_GRAPH,
        *_NODE,
        *_SMILES,
        *sum(_ENDS, ()),
        "id",
        "edgeid",
        "class",
        "split",
        "directed",
        "suid",
        "timeset",
        REST,
    }
)


class Roles(NamedTuple):
    """Indices of columns. `others` hold attributes."""

    graph: int | None
    node: int | None
    source: int | None
    target: int | None
    smiles: int | None
    class_: int | None
    split: int | None
    directed: int | None
    others: list[int]

    @property
    def has_edges(self) -> bool:
        return self.source is not None and self.target is not None

    @property
    def ids(self) -> tuple[int | None, ...]:
        return self.graph, self.node, self.source, self.target, self.smiles


def plain(name: str) -> str:
    """`Graph ID` and `graph_id` are one name."""
    return re.sub(r"[\s_.#-]", "", name.casefold())


def are_edge_ends(names: Sequence[str]) -> bool:
    return tuple(map(plain, names)) in _ENDS


def says_smiles(name: str) -> bool:
    return plain(name) in (*_SMILES, *_STRUCTURE)


def is_neo4j(header: Sequence[str], options: ReadOptions) -> bool:
    if options.source_column or options.target_column or options.node_column:
        return False
    return {"_id", "_labels"} <= set(header) or any(
        pattern.fullmatch(name)
        for name in header
        for role, pattern in _NEO4J.items()
        if role == "source" or (role == "node" and name != "_id")
    )


def column_names(header: Sequence[str], options: ReadOptions) -> list[str]:
    """A different name for each column of a text table, and none for pandas' row numbers."""
    names = ["" if name.startswith("Unnamed: ") else name for name in header]
    if is_neo4j(header, options):
        names = list(map(_from_neo4j, names))
    lowered = [name.lower() if name.lower() in _USUAL_ATTRIBUTES else name for name in names]
    distinct: list[str] = []
    for name in lowered if len(set(lowered)) == len(set(names)) else names:
        while name and name in distinct:
            name += "_2"
        distinct.append(name)
    return distinct


def _from_neo4j(name: str) -> str:
    if role := next((role for role, pattern in _NEO4J.items() if pattern.fullmatch(name)), None):
        return role
    name = name.partition(":")[0]
    return f"{name}_property" if plain(name) in RESERVED or name in _NEO4J else name


def roles(names: Sequence[str], options: ReadOptions, smiles_found: int | None = None) -> Roles:
    """A column that an option names, else one with a customary name.

    `smiles_found` is a column that holds SMILES, whatever its name.
    """
    plain_names = [plain(name) for name in names]
    named = {plain(name) for option in OPTIONS if (name := getattr(options, option))}

    def find(choice: str | None, *customary: str) -> int | None:
        if choice and choice in names:
            return names.index(choice)
        wanted = [plain(choice)] if choice else [name for name in customary if name not in named]
        return next((plain_names.index(name) for name in wanted if name in plain_names), None)

    pair = next((pair for pair in _ENDS if set(pair) <= set(plain_names)), None)
    source = find(options.source_column, *(pair[:1] if pair else ["source"] * bool(options.target_column)))
    target = find(options.target_column, *(pair[1:] if pair else ["target"] * bool(options.source_column)))
    has_edges = source is not None and target is not None
    graph, node = find(options.graph_column, *_GRAPH), find(options.node_column, *_NODE)
    smiles = find(options.smiles_column, *_SMILES)
    if not options.smiles_column:
        smiles = smiles_found if smiles is None else smiles
        # Chemists' tables have a `source` and a `target` too: the vendor and the protein.
        ends_first = {source, target} == {0, 1} and find(None, *_MOLECULE, *_CHEMBL_ID) is None
        ends_named = options.source_column or options.target_column
        is_network = ends_named or ends_first or find(None, *_GRAPH) is not None or smiles in (source, target)
        if node is not None or (has_edges and is_network):
            smiles = None
    if smiles is not None:
        graph = find(options.graph_column, *_GRAPH, *_MOLECULE)
        node, source, target, has_edges = None, None, None, False
    elif node is None and not has_edges:
        node = find(options.node_column, "id")
    # In a table of nodes or of edges alone, `class` may be theirs.
    of_graphs = smiles is not None or has_edges == (node is not None)
    class_ = find(options.class_column, *["class"] * of_graphs)
    split = find(options.split_column, *["split"] * of_graphs)
    used = [graph, node, source, target, smiles, class_, split, find(None, "directed")]
    edge_id = find(None, "id", "edgeid") if has_edges else None
    others = [index for index, name in enumerate(names) if name and index not in used and index != edge_id]
    return Roles(graph, node, source, target, smiles, class_, split, used[-1], others)


def chembl_id(names: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(names) if plain(name) in _CHEMBL_ID), None)


def missing_column(tables: Sequence[Table], options: ReadOptions) -> InputError | None:
    """The error for an option that names a column which none of the tables has."""
    names = [name for table in tables for name in table.names]
    for option in OPTIONS:
        if (wanted := getattr(options, option)) and plain(wanted) not in map(plain, names):
            cause = f"{flag(option)} names {wanted!r}, but the columns are {', '.join(dict.fromkeys(names))}"
            return InputError(f"{tables[0].file.path}: {cause}")
    return None


@dataclass(frozen=True)
class RaggedRow:
    """A row with more or fewer cells than the table has columns."""

    error: InputError
    cells: list[str]


class Table(ABC):
    def __init__(self, file: File, names: list[str], context: ReadContext) -> None:
        self.file, self.names, self._context = file, names, context
        self.roles = roles(names, context.options)

    @abstractmethod
    def relation(self, connection: Any, on_ragged: Callable[[RaggedRow], None]) -> Any:
        """The DuckDB relation with the columns `line`, `c0`, `c1`..."""

    @abstractmethod
    def rows(self) -> Iterator[Row | RaggedRow]:
        """Each row with its `line`."""

    @abstractmethod
    def types(self, indices: Sequence[int], *, strict: bool) -> Types:
        """For each column, what turns a cell into a value or, if it has none, into None.

        `strict` refuses doubtful numbers. It is for nodes and edges, where text would count as a label.
        """

    def whole_rows(self) -> Iterator[Row]:
        return (row for row in self.rows() if not isinstance(row, RaggedRow))

    def is_directed(self) -> bool:
        """Whether edges are directed where no column says so."""
        return False

    def check_names(self) -> None:  # noqa: B027
        """Refuse a header that names two columns alike."""

    def take_as_molecules(self, smiles: int, name: int | None = None) -> None:
        """Use the columns in which SMILES and names were recognised, unless the options name others."""
        self.roles = roles(self.names, self._context.options, smiles)
        if name in self.roles.others and self.roles.graph is None:
            others = [index for index in self.roles.others if index != name]
            self.roles = self.roles._replace(graph=name, others=others)

    def where(self, line: int) -> str:
        return f"{self.file.path}:{line}"

    def attributes(self, types: Types, cells: Sequence[Any]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for (index, convert), cell in zip(types.items(), cells, strict=True):
            if cell is not None and (value := convert(cell)) is not None:
                found.update(
                    value
                    if self.names[index] == REST and isinstance(value, dict)
                    else {self.names[index]: value}
                )
        return found
