"""From the rows of a list of pairs to their graphs, each read once."""

from __future__ import annotations

import pickle
import sqlite3
import weakref
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import starmap
from pathlib import PurePath
from typing import NamedTuple

from gedsearch.api.conventions import bonds_among, conformed
from gedsearch.api.inputs import Source, comparable_pair, one_graph
from gedsearch.api.options import Options, reading_of
from gedsearch.api.queries import QueryFitter
from gedsearch.api.session import Session
from gedsearch.api.vocabulary import check_atoms
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.formats import chemistry
from gedsearch.formats.common.context import shown
from gedsearch.formats.common.smiles_syntax import has_smiles_tokens, without_extension
from gedsearch.formats.tables.pairs import path_in
from gedsearch.store.collection import whole_graphs


class Read(NamedTuple):
    """`bonds` is `aromatic` or `kekule` for a molecule that must not meet one of the other kind."""

    graph: Graph
    bonds: str = "auto"


def key_of(source: Source) -> Hashable:
    """Objects are told apart only while they are alive."""
    return source if isinstance(source, (str, PurePath)) else id(source)


class PairGraphs:
    """Text is a stored graph's name if there is one, else a path from `folder` if there is one, else SMILES.

    What text gave is kept in a temporary file, since a list may hold more distinct graphs than memory does.
    """

    def __init__(self, session: Session | None, options: Options) -> None:
        self.folder, self._session = "", session
        self._collection = session.collection() if session else None
        self._fit = QueryFitter(self._collection, options) if self._collection is not None else None
        self._reading = self._fit.reading if self._fit else reading_of(options)
        self._atom = cache(partial(chemistry.atom, options=self._reading))
        self._kept = sqlite3.connect("", check_same_thread=False)
        self._kept.execute("CREATE TABLE graphs (text BLOB PRIMARY KEY, graph BLOB)")
        weakref.finalize(self, self._kept.close)

    def is_stored(self, text: str) -> bool:
        return self._collection is not None and text in self._collection.positions

    def read(self, sources: Iterable[Source]) -> dict[Hashable, Read | str]:
        """By `key_of` each source: its graph, or why there is none."""
        distinct = {key_of(source): source for source in sources}
        found = {key: known for key in distinct if not isinstance(key, int) and (known := self._recall(key))}
        new = self._stored(
            [key for key in distinct.keys() - found if isinstance(key, str) and self.is_stored(key)]
        )
        for key, source in distinct.items():
            if key not in found:
                found[key] = new.get(key) or self._read(source)
                if not isinstance(key, int):
                    self._kept.execute(
                        "INSERT INTO graphs VALUES (?, ?)", (_bytes(key), pickle.dumps(found[key]))
                    )
        return found

    def comparable(self, first: Read, second: Read) -> tuple[Graph, Graph]:
        """As `distance` would compare them."""
        if first.bonds != second.bonds and "auto" not in (first.bonds, second.bonds):
            return comparable_pair(first.graph, second.graph, self._reading)
        if first.graph.nodes and second.graph.nodes and first.bonds != second.bonds:
            check_atoms(first.graph, second.graph)
        return first.graph, second.graph

    def _recall(self, key: Hashable) -> Read | str | None:
        row = self._kept.execute("SELECT graph FROM graphs WHERE text = ?", (_bytes(key),)).fetchone()
        return pickle.loads(row[0]) if row else None

    def _stored(self, names: list[str]) -> dict[Hashable, Read | str]:
        if not (names and self._session):
            return {}
        with self._session.database.reading() as connection:
            collection = self._session.collection_in(connection)
            names = [name for name in names if name in collection.positions]
            graphs = whole_graphs(connection, collection, [collection.positions[name] for name in names])
        return dict(zip(names, map(Read, graphs), strict=True))

    def _read(self, source: Source) -> Read | str:
        try:
            graph = self._of_text(source) if isinstance(source, str) else one_graph(source, self._reading)
            if self._fit:
                return Read(self._fit(graph))
        except InputError as error:
            return str(error)
        graph = conformed(graph, self._reading)
        read_as = chemistry.conventions_of(graph)
        return Read(graph, read_as.bonds if read_as else bonds_among([graph]))

    def _of_text(self, text: str) -> Graph:
        if path := path_in(self.folder, text):
            return one_graph(path, replace(self._reading, skip_bad=False))
        if has_smiles_tokens(text.strip()):
            return self._molecule(text)
        stored = "no stored graph, " if self._session else ""
        raise InputError(
            f"{shown(text)} is {stored}no file and no SMILES" if text.strip() else "no graph is given"
        )

    def _molecule(self, text: str) -> Graph:
        """As `from_smiles`, but equal atoms and bonds share their attributes, which halves the later work."""
        smiles = without_extension(text.strip())
        parts = chemistry.smiles_structure(smiles, self._reading)
        atoms = dict(enumerate(starmap(self._atom, parts.atoms)))
        bonds = [(u, v, _bond(order)) for u, v, order in parts.bonds]
        return Graph(text, atoms, bonds, attributes={"smiles": smiles})


@cache
def _bond(order: int) -> dict[str, int]:
    return {"valence": order}


def _bytes(key: Hashable) -> bytes:
    return repr(key).encode("utf-8", "surrogatepass")
