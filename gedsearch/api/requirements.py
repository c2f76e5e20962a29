"""Refuses molecules that are not written as their costs require, since the distance would be another one."""

from __future__ import annotations

from collections.abc import Iterable

from gedsearch.core.cost_model import AROMATIC_BONDS, NO_HYDROGENS, CostModel
from gedsearch.core.errors import CostError
from gedsearch.core.graph import Graph
from gedsearch.core.pack import describe_graph
from gedsearch.formats import chemistry
from gedsearch.formats.common.rdkit_molecules import AROMATIC
from gedsearch.store.conventions import IndexConventions

_FLAGS = {AROMATIC_BONDS: "--bonds aromatic", NO_HYDROGENS: "--hydrogens remove"}


def require_of_index(costs: CostModel, index: IndexConventions | None) -> None:
    if index is None or not costs.requires:
        return
    hydrogens, bonds, _ = index.conventions
    if AROMATIC_BONDS in costs.requires and bonds != "aromatic":
        raise _unmet(costs, AROMATIC_BONDS, "the stored graphs have none")
    if NO_HYDROGENS in costs.requires and hydrogens != "remove":
        raise _unmet(costs, NO_HYDROGENS, "the stored graphs keep theirs")


def require_of_graphs(costs: CostModel, graphs: Iterable[Graph]) -> None:
    for graph in graphs if costs.requires else ():
        _require(costs, graph)


def _require(costs: CostModel, graph: Graph) -> None:
    what, read_as = describe_graph(graph.name, graph.origin), chemistry.conventions_of(graph)
    if AROMATIC_BONDS in costs.requires and not chemistry.has_aromatic_bonds(graph.edges):
        if any(bond.get("valence") == AROMATIC for _, _, bond in graph.edges):
            raise CostError(f"{what} has a quadruple bond, which the costs {costs.name!r} take for aromatic")
        if not (read_as and read_as.bonds == "aromatic") and chemistry.inner_double_bonds(graph.edges):
            # Only RDKit can tell whether these bonds form an aromatic ring.
            chemistry.rdkit()
            if chemistry.is_kekule_form(graph):
                raise _unmet(costs, AROMATIC_BONDS, f"{what} is a Kekulé form")
    if NO_HYDROGENS in costs.requires and not (read_as and read_as.hydrogens == "remove"):
        hydrogens = {node for node, atom in graph.nodes.items() if atom.get("chem") in ("H", 1)}
        if any((u in hydrogens) != (v in hydrogens) for u, v, _ in graph.edges):
            raise _unmet(costs, NO_HYDROGENS, f"{what} has some")


def _unmet(costs: CostModel, requirement: str, fact: str) -> CostError:
    return CostError(
        f"the costs {costs.name!r} require {requirement}, and {fact}; "
        f"read the molecules from SMILES or SDF, with {_FLAGS[requirement]}"
    )
