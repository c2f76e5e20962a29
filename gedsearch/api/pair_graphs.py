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
from gedsearch.formats import ReadOptions, chemistry
from gedsearch.formats.common.context import shown
from gedsearch.formats.common.smiles_syntax import has_smiles_tokens, without_extension
from gedsearch.formats.tables.pairs import PairRow, path_in
from gedsearch.store.collection import whole_graphs

# A list may hold more distinct graphs than memory does.
_BYTES_IN_MEMORY, _BYTES_AN_ELEMENT = 10_000_000, 100


class Read(NamedTuple):
    """`bonds` is `aromatic` or `kekule` for a molecule that must not meet one of the other kind."""

    graph: Graph
    bonds: str = "auto"


class _Kept:
    """What each text or path gave: at first in memory, and then in a temporary file."""

    def __init__(self) -> None:
        self._in_memory: dict[Hashable, Read | str] = {}
        self._room = _BYTES_IN_MEMORY
        self._file = sqlite3.connect("", check_same_thread=False)
        self._file.execute("CREATE TABLE graphs (text BLOB PRIMARY KEY, graph BLOB)")
        weakref.finalize(self, self._file.close)

    def get(self, key: Hashable) -> Read | str | None:
        if key in self._in_memory or self._room > 0:
            return self._in_memory.get(key)
        row = self._file.execute("SELECT graph FROM graphs WHERE text = ?", (_bytes(key),)).fetchone()
        return pickle.loads(row[0]) if row else None

    def add(self, key: Hashable, read: Read | str) -> None:
        if self._room > 0:
            self._in_memory[key] = read
            self._room -= len(read) if isinstance(read, str) else _rough_size(read.graph)
        else:
            self._file.execute("INSERT INTO graphs VALUES (?, ?)", (_bytes(key), pickle.dumps(read)))


class PairGraphs:
    """Text is the first of these that fits: a stored graph's name, a path from `folder`, SMILES."""

    def __init__(self, session: Session | None, options: Options) -> None:
        self.folder, self._session, self._kept = "", session, _Kept()
        self._collection = session.collection() if session else None
        self._fit = QueryFitter(self._collection, options) if self._collection is not None else None
        self._reading = self._fit.reading if self._fit else reading_of(options)
        self._atom = cache(partial(chemistry.atom, options=self._reading))

    def is_stored(self, text: str) -> bool:
        return self._collection is not None and text in self._collection.positions

    def read(self, rows: Iterable[PairRow]) -> tuple[list[Hashable], dict[Hashable, Read | str]]:
        """Two keys for each row without an error, and for each key its graph, or why there is none."""
        given = [source for row in rows if not row.error for source in row[:2]]
        # Objects are told apart only while they are alive.
        keys: list[Hashable] = [each if isinstance(each, (str, PurePath)) else id(each) for each in given]
        sources = dict(zip(keys, given, strict=True))
        found = {key: known for key in sources if not isinstance(key, int) and (known := self._kept.get(key))}
        new = [key for key in sources if key not in found]
        texts = [key for key in new if isinstance(key, str)]
        stored = self._stored([text for text in texts if self.is_stored(text)])
        paths = {text: path_in(self.folder, text) for text in texts if text not in stored}
        molecules = self._molecules([text for text, path in paths.items() if not path])
        for key in new:
            if key in paths and key not in molecules:
                found[key] = self._read(paths[key], replace(self._reading, skip_bad=False))
            else:
                found[key] = stored.get(key) or molecules.get(key) or self._read(sources[key], self._reading)
            if not isinstance(key, int):
                self._kept.add(key, found[key])
        return keys, found

    def comparable(self, first: Read, second: Read) -> tuple[Graph, Graph]:
        """As `distance` would compare them."""
        if first.bonds != second.bonds and "auto" not in (first.bonds, second.bonds):
            return comparable_pair(first.graph, second.graph, self._reading)
        if first.graph.nodes and second.graph.nodes and first.bonds != second.bonds:
            check_atoms(first.graph, second.graph)
        return first.graph, second.graph

    def _stored(self, names: list[str]) -> dict[Hashable, Read | str]:
        if not (names and self._session):
            return {}
        with self._session.database.reading() as connection:
            collection = self._session.collection_in(connection)
            names = [name for name in names if name in collection.positions]
            graphs = whole_graphs(connection, collection, [collection.positions[name] for name in names])
        return dict(zip(names, map(Read, graphs), strict=True))

    def _read(self, source: Source, reading: ReadOptions) -> Read | str:
        try:
            graph = one_graph(source, reading)
            if self._fit:
                return Read(self._fit(graph))
        except InputError as error:
            return str(error)
        graph = conformed(graph, self._reading)
        read_as = chemistry.conventions_of(graph)
        return Read(graph, read_as.bonds if read_as else bonds_among([graph]))

    def _molecules(self, texts: list[str]) -> dict[Hashable, Read | str]:
        smiles = {text: without_extension(text.strip()) for text in texts if has_smiles_tokens(text.strip())}
        stored = "no stored graph, " if self._session else ""
        found: dict[Hashable, Read | str] = {
            text: f"{shown(text)} is {stored}no file and no SMILES" if text.strip() else "no graph is given"
            for text in texts
            if text not in smiles
        }
        if not smiles:
            return found
        with chemistry.quiet():
            structures = chemistry.smiles_structures(list(smiles.values()), self._reading)
        for text, structure in zip(smiles, structures, strict=True):
            if isinstance(structure, InputError):
                found[text] = str(structure)
                continue
            # Unlike in `from_smiles`, equal atoms and bonds share attributes, which halves the later work.
            atoms = dict(enumerate(starmap(self._atom, structure.atoms)))
            bonds = [(u, v, _bond(order)) for u, v, order in structure.bonds]
            found[text] = self._read(
                Graph(text, atoms, bonds, attributes={"smiles": smiles[text]}), self._reading
            )
        return found


def _rough_size(graph: Graph) -> int:
    """The first node stands for all, whose attributes may be long sequences or embeddings."""
    of_a_node = _BYTES_AN_ELEMENT + len(repr(next(iter(graph.nodes.values()), None)))
    return of_a_node * (1 + len(graph.nodes)) + _BYTES_AN_ELEMENT * len(graph.edges)


@cache
def _bond(order: int) -> dict[str, int]:
    return {"valence": order}


def _bytes(key: Hashable) -> bytes:
    return repr(key).encode("utf-8", "surrogatepass")
