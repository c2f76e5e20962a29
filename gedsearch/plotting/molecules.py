"""Recognise molecules, and lay them out as chemists do: best with RDKit, passably without."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import Any

import networkx as nx
import numpy as np

from gedsearch.core.arrays import Floats
from gedsearch.core.graph import Attributes, Graph
from gedsearch.costs.edit_path import edge_positions
from gedsearch.formats.common.rdkit_molecules import ATOMIC_NUMBERS
from gedsearch.plotting.geometry import free_directions, lengths, neighbours, spacings
from gedsearch.plotting.stress import by_stress, hops, simple_graph

_SYMBOL_OF = {number: symbol for symbol, number in ATOMIC_NUMBERS.items()}
_RDKIT_BOND_LENGTH = 1.5
_HYDROGEN_BOND_LENGTH = 0.62
_LARGEST_RING = 8
_MOST_ATOMS = 400


def atom_symbols(graph: Graph) -> list[str] | None:
    """None unless the graph is a molecule: undirected, and all its nodes atoms."""
    symbols = [_symbol(attributes) for attributes in graph.nodes.values()]
    return symbols if symbols and all(symbols) and not graph.directed else None


def bond_order(attributes: Attributes) -> float:
    """1, 2 or 3; 1.5 for an aromatic bond, which MOL files number 4 and GREYC's 5."""
    order = str(attributes.get("valence", attributes.get("label"))).removesuffix(".0")
    return {"2": 2, "3": 3, "1.5": 1.5, "4": 1.5, "5": 1.5, "aromatic": 1.5}.get(order, 1)


def can_depict(graph: Graph) -> bool:
    """Whether the graph is a molecule, and as simple and sparse as real ones are."""
    ends = edge_positions(graph)
    return (
        atom_symbols(graph) is not None
        and len(graph.nodes) <= _MOST_ATOMS
        and len({frozenset(pair) for pair in ends if pair[0] != pair[1]}) == len(ends)
        and len(ends) <= 1.5 * len(graph.nodes)
    )


def depict(graph: Graph, pinned: Mapping[int, Floats]) -> Floats:
    """Coordinates with bonds of length 1. The `pinned` atoms keep their places, unless that distorts it."""
    symbols, ends = atom_symbols(graph) or [], edge_positions(graph)
    degree = Counter(atom for bond in ends for atom in bond)
    hydrogens = defaultdict(list)
    for atom, leaf in (*ends, *(bond[::-1] for bond in ends)):
        if symbols[leaf] == "H" and degree[leaf] == 1 < degree[atom]:
            hydrogens[atom].append(leaf)
    heavy = sorted(set(range(len(symbols))).difference(*hydrogens.values()))
    position = {atom: n for n, atom in enumerate(heavy)}
    bonds = {
        (position[i], position[j]): bond_order(edge[2])
        for (i, j), edge in zip(ends, graph.edges, strict=True)
        if i in position and j in position
    }
    skeleton = _skeleton(len(heavy), bonds, {position[a]: at for a, at in pinned.items() if a in position})
    if pinned and not _is_tidy(skeleton, bonds):
        skeleton = _skeleton(len(heavy), bonds, {})
    places = np.zeros((len(symbols), 2))
    places[heavy] = skeleton
    around = neighbours(len(heavy), bonds)
    for atom, leaves in hydrogens.items():
        bonded = skeleton[around[position[atom]]] - places[atom]
        free = list(places[atom] + _HYDROGEN_BOND_LENGTH * free_directions(bonded, len(leaves)))
        for leaf in sorted(leaves, key=lambda leaf: leaf not in pinned):
            misses = [math.dist(place, pinned.get(leaf, place)) for place in free]
            places[leaf] = free.pop(misses.index(min(misses)))
    return places


def _skeleton(size: int, bonds: Mapping[tuple[int, int], float], pinned: Mapping[int, Floats]) -> Floats:
    """Every atom is a carbon here, since only the shape matters and no valence must be refused."""
    if find_spec("rdkit") is None:
        return _skeleton_by_stress(size, bonds)
    from rdkit import Chem, Geometry
    from rdkit.Chem import rdDepictor

    molecule: Any = Chem.RWMol()
    for _ in range(size):
        molecule.AddAtom(Chem.Atom(6))
    bond_types = {2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}
    for (i, j), order in bonds.items():
        molecule.AddBond(i, j, bond_types.get(int(order), Chem.BondType.SINGLE))
    molecule.UpdatePropertyCache(strict=False)
    Chem.SetHybridization(molecule)
    places = {atom: Geometry.Point2D(*(_RDKIT_BOND_LENGTH * place)) for atom, place in pinned.items()}
    rdDepictor.Compute2DCoords(molecule, canonOrient=not pinned, coordMap=places)
    return np.array(molecule.GetConformer().GetPositions()[:, :2] / _RDKIT_BOND_LENGTH, np.float64)


def _skeleton_by_stress(size: int, bonds: Iterable[tuple[int, int]]) -> Floats:
    """Atoms want to be as far apart as along a zigzag chain, or across a regular ring."""
    graph = simple_graph(size, bonds)
    steps = hops(graph)
    wanted = np.hypot(steps * math.sin(math.pi / 3), steps % 2 / 2)
    rings = nx.chordless_cycles(graph, _LARGEST_RING)  # type: ignore[call-overload]
    for ring in sorted(rings, key=len, reverse=True):
        turns = np.pi * np.arange(len(ring)) / len(ring)
        wanted[np.ix_(ring, ring)] = np.abs(np.sin(turns[:, None] - turns)) / math.sin(turns[1])
    return by_stress(graph, wanted)


def _is_tidy(places: Floats, bonds: Iterable[tuple[int, int]]) -> bool:
    stretch = np.abs(lengths(places, bonds) - 1).max(initial=0)
    return bool(stretch < 0.2 and spacings(places).min(initial=1) > 0.6)


def _symbol(attributes: Attributes) -> str:
    """A number is taken for an atomic number only under the name `chem`."""
    for name in ("symbol", "chem", "element", "label"):
        if str(attributes.get(name)) in ATOMIC_NUMBERS:
            return str(attributes[name])
    chem = attributes.get("chem")
    return _SYMBOL_OF.get(chem, "") if isinstance(chem, int) else ""
