"""Keeps the molecules of an import in line with each other, and with those that are stored."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from gedsearch.api.conventions import MIXED_BONDS, conformed, mixes_bonds
from gedsearch.api.inputs import Source, packs
from gedsearch.core.arrays import Int64s
from gedsearch.core.errors import GedsearchWarning, InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack, offsets
from gedsearch.formats import ReadOptions, chemistry
from gedsearch.formats.common.rdkit_molecules import AROMATIC
from gedsearch.formats.options import Bonds, Conventions
from gedsearch.store.conventions import IndexConventions, remember
from gedsearch.store.engine import Connection

# So many graphs are examined for Kekulé forms; RDKit takes about half a millisecond for each.
_SAMPLE = 200


class ImportedMolecules:
    def __init__(self, reading: ReadOptions, index: IndexConventions | None) -> None:
        self._reading = reading
        self._stored_bonds: Bonds = index.conventions.bonds if index else "auto"
        self._is_remembered = index is not None and index.is_remembered
        # None stands for graphs that RDKit has not read.
        self._conventions: set[Conventions | None] = set()
        self._aromatic: list[Graph] = []
        self._maybe_kekule: list[Graph] = []

    def packs(self, source: Source, on_skip: Callable[[InputError], None]) -> Iterator[GraphPack]:
        return packs(source, self._reading, on_skip, self._graph, self._pack)

    def mix_bonds(self) -> bool:
        return mixes_bonds(self._aromatic + self._maybe_kekule)

    def record(self, connection: Connection, index: IndexConventions | None, are_all: bool) -> None:
        """Remember how they were read if they `are_all` of the index; else check that they fit it."""
        remembered = index.conventions if index and index.is_remembered else None
        if are_all:
            own = next(iter(self._conventions)) if len(self._conventions) == 1 else None
            if own != remembered or not index:
                remember(connection, own)
        elif remembered and any(self._conventions):
            _require_the_same(Conventions().overridden_by(self._reading), remembered)
        if self.mix_bonds() or (not are_all and self._differ_from_the_stored()):
            warnings.warn(MIXED_BONDS, GedsearchWarning, stacklevel=2)

    def _differ_from_the_stored(self) -> bool:
        if self._stored_bonds == "kekule":
            return bool(self._aromatic)
        return self._stored_bonds == "aromatic" and any(map(chemistry.is_kekule_form, self._maybe_kekule))

    def _graph(self, graph: Graph) -> Graph:
        graph = conformed(graph, self._reading, self._stored_bonds, self._is_remembered)
        self._conventions.add(chemistry.conventions_of(graph))
        self._sample(graph)
        return graph

    def _pack(self, pack: GraphPack) -> GraphPack:
        conventions = {getattr(atom, "conventions", None) for atom in pack.node_attributes}
        aromatic = _graphs_with(pack, AROMATIC)
        others = np.setdiff1d(_graphs_with(pack, 2), aromatic)
        misfits = {"auto": 0, "kekule": len(aromatic), "aromatic": len(others)}[self._stored_bonds]
        if None in conventions and misfits:
            return GraphPack.of(self._graph(pack.graph(index)) for index in range(len(pack)))
        self._conventions |= conventions
        for index in [*aromatic[:2].tolist(), *others[: _SAMPLE - len(self._maybe_kekule)].tolist()]:
            self._sample(pack.graph(index))
        return pack

    def _sample(self, graph: Graph) -> None:
        if chemistry.has_aromatic_bonds(graph.edges):
            self._aromatic = [graph]
        elif len(self._maybe_kekule) < _SAMPLE and chemistry.inner_double_bonds(graph.edges):
            own = chemistry.conventions_of(graph)
            self._maybe_kekule += [] if own and own.bonds == "aromatic" else [graph]


def _graphs_with(pack: GraphPack, valence: int) -> Int64s:
    is_wanted = np.array([bond.get("valence") == valence for bond in pack.edge_attributes], np.int64)
    before = offsets(is_wanted[pack.edge_label])[pack.edge_start]
    return np.flatnonzero(before[1:] > before[:-1])


def _require_the_same(used: Conventions, stored: Conventions) -> None:
    for name, new, old in zip(Conventions._fields, used, stored, strict=True):
        if old not in (new, "as-written"):
            raise InputError(
                f"the index was built with --{name} {old}, so molecules read with --{name} {new} do not fit. "
                "Leave the option out, replace all its graphs at once, or build a new index."
            )
