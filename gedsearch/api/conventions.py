"""Molecules that are compared must be written as graphs in one way: the same hydrogens, bonds and atoms.

Files and RDKit molecules are simply read with the right options. A molecule that is a graph already is read
again from its SMILES, or has its aromatic rings perceived.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from gedsearch.core.errors import GedsearchWarning, InputError, MissingExtraError
from gedsearch.core.graph import Graph
from gedsearch.formats import ReadOptions, chemistry, from_smiles
from gedsearch.formats.common.rdkit_molecules import AROMATIC
from gedsearch.formats.options import Bonds, Conventions
from gedsearch.store.conventions import IndexConventions

MIXED_BONDS = (
    "some molecules have aromatic bonds and others Kekulé forms, which inflates their distances; "
    "read them all from SMILES or SDF, with one choice of --bonds"
)


def following(reading: ReadOptions, index: IndexConventions | None, overrule: bool = True) -> ReadOptions:
    """The options with the index's conventions in place of `auto`.

    What an index remembers also overrules a choice, with a warning: the distances would mean nothing.
    """
    if index is None:
        return reading
    followed, warning = _followed(reading, index, overrule)
    if warning:
        warnings.warn(warning, GedsearchWarning, stacklevel=2)
    return followed


@lru_cache(64)
def _followed(reading: ReadOptions, index: IndexConventions, overrule: bool) -> tuple[ReadOptions, str]:
    changes, overruled = {}, []
    for name, own in index.conventions._asdict().items():
        chosen = getattr(reading, name)
        if chosen == "auto":
            changes[name] = own
        # `as-written` does not say whether the stored molecules have hydrogens.
        elif chosen != own and overrule and index.is_remembered and own != "as-written":
            changes[name] = own
            overruled.append(f"--{name} {chosen} is ignored: the index was built with --{name} {own}")
    return replace(reading, **changes), "; ".join(overruled)


def conformed(
    graph: Graph, reading: ReadOptions, stored_bonds: Bonds = "auto", overrule: bool = False
) -> Graph:
    """A molecule as `reading` would have read it, as far as that can be told. Other graphs stay as they are.

    `stored_bonds` are those of the graphs that it will meet. What was chosen in `from_smiles` stands, like a
    flag, unless an index that remembers its conventions is to `overrule` it.
    """
    own = chemistry.conventions_of(graph)
    if own is None and "smiles" in graph.attributes and next(iter(graph.nodes), None) == 0:
        # It may be RDKit's all the same, back from NetworkX, an export or another index.
        own = _apparent(graph, reading)
    if own:
        wanted = own.overridden_by(reading)
        if wanted != own and not overrule:
            wanted = wanted.overridden_by(chemistry.options_of(graph))
        if wanted.hydrogens == "as-written" and own.hydrogens == "add":
            wanted = wanted._replace(hydrogens="add")
        if wanted != own and (again := _read_again(graph, own, wanted, reading)):
            graph, own = again, wanted
        if own.bonds == "aromatic":
            return graph
    if stored_bonds == reading.bonds == "aromatic":
        return chemistry.with_aromatic_bonds(graph)
    return graph


def mixes_bonds(graphs: Sequence[Graph]) -> bool:
    """Whether some have aromatic bonds, and others aromatic rings in a Kekulé form."""
    return any(chemistry.has_aromatic_bonds(graph.edges) for graph in graphs) and any(
        map(chemistry.is_kekule_form, graphs)
    )


def bonds_among(graphs: Sequence[Graph]) -> Bonds:
    """`auto` where no graph has an aromatic ring."""
    if any(chemistry.has_aromatic_bonds(graph.edges) for graph in graphs):
        return "aromatic"
    return "kekule" if any(map(chemistry.is_kekule_form, graphs)) else "auto"


def _apparent(graph: Graph, reading: ReadOptions) -> Conventions:
    elements = [atom.get("chem") for atom in graph.nodes.values()]
    bonds: Bonds = "aromatic"
    if AROMATIC not in [bond.get("valence") for _, _, bond in graph.edges] and (
        reading.bonds == "kekule" or chemistry.inner_double_bonds(graph.edges)
    ):
        bonds = "kekule"
    hydrogens = "H" in elements or 1 in elements
    return Conventions(
        "add" if hydrogens else "remove", bonds, "number" if isinstance(elements[0], int) else "symbol"
    )


def _read_again(graph: Graph, own: Conventions, wanted: Conventions, reading: ReadOptions) -> Graph | None:
    """None unless the graph is what its SMILES gives: its user may have edited it."""
    smiles = graph.attributes.get("smiles")
    if not isinstance(smiles, str):
        return None
    try:
        before, after = (from_smiles(smiles, "", replace(reading, **how._asdict())) for how in (own, wanted))
    except (InputError, MissingExtraError):
        return None
    if _skeleton(before) != _skeleton(graph):
        return None
    if len(after.nodes) != len(graph.nodes):
        return replace(graph, nodes=after.nodes, edges=after.edges)
    # The same atoms, which keep any attributes of the user's.
    for node, atom in graph.nodes.items():
        after.nodes[node].update(atom, chem=after.nodes[node]["chem"])  # type: ignore[attr-defined]
    valences = {frozenset((u, v)): bond["valence"] for u, v, bond in after.edges}
    edges = [(u, v, {**bond, "valence": valences[frozenset((u, v))]}) for u, v, bond in graph.edges]
    return replace(graph, nodes=after.nodes, edges=edges)


def _skeleton(graph: Graph) -> object:
    atoms = {node: (atom.get("chem"), atom.get("charge")) for node, atom in graph.nodes.items()}
    return atoms, len(graph.edges), {frozenset((u, v)): bond.get("valence") for u, v, bond in graph.edges}
