"""The one place where a molecule becomes a graph: its hydrogens, and what its labels mean."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from gedsearch.core.errors import InputError, MissingExtraError, missing_package
from gedsearch.core.graph import Attributes, Graph
from gedsearch.formats.common.context import ReadContext, shown
from gedsearch.formats.common.rdkit_molecules import AROMATIC, ATOMIC_NUMBERS, bonds_of, parts_of
from gedsearch.formats.options import Conventions, ReadOptions

Edges = Sequence[tuple[Hashable, Hashable, Attributes]]

_NUMBERS = range(len(ATOMIC_NUMBERS))
# Each step takes so many molecules in turn. Its code then stays in the cache, which saves a tenth.
_MOLECULES_A_STEP = 16
_DEFAULTS = ReadOptions()
_PRINTABLE = re.compile(r"[!-~]+")


class Atom(dict[str, Any]):
    """The attributes of an atom from RDKit, which also tell how its molecule was read.

    They are the one part of a graph that every reader, and a `GraphPack`, hands on untouched.
    """

    __slots__ = ("conventions", "options")
    conventions: Conventions
    options: ReadOptions


class Structure(NamedTuple):
    """Elements with their charges; bonds' ends with their orders; and coordinates, if there are any."""

    atoms: list[tuple[int | str, int]]
    bonds: list[tuple[int, int, int]]
    positions: list[list[float]]


def atom(element: int | str, charge: int, options: ReadOptions) -> Atom:
    attributes = Atom(chem=element, charge=charge) if charge else Atom(chem=element)
    attributes.conventions, attributes.options = _conventions(options), options
    return attributes


def conventions_of(graph: Graph) -> Conventions | None:
    """None unless the graph comes straight from RDKit."""
    atom = next(iter(graph.nodes.values()), None)
    return getattr(atom, "conventions", None)


def options_of(graph: Graph) -> ReadOptions:
    """Those with which RDKit read it, and so what its user chose."""
    return getattr(next(iter(graph.nodes.values()), None), "options", _DEFAULTS)


@cache
def rdkit() -> Any:
    """The module `rdkit.Chem`."""
    try:
        from rdkit import Chem
    except ImportError:
        raise missing_package("reading molecules", "rdkit") from None
    return Chem


def quiet() -> Any:
    """A context in which RDKit prints nothing. It takes a tenth as long as reading a molecule."""
    rdkit()
    from rdkit import rdBase

    return rdBase.BlockLogs()


def smiles_structures(texts: Sequence[str], options: ReadOptions) -> list[Structure | InputError]:
    """Call it, and `parsed_structures`, within `quiet`."""
    parse, longest = rdkit().MolFromSmiles, 20 * options.max_nodes + 100

    def parsed(smiles: str) -> Any:
        # RDKit would stop at a space or a foreign character, and keep what came before.
        if not _PRINTABLE.fullmatch(smiles):
            raise ValueError("malformed SMILES: it is empty, or has a space or a foreign character")
        if len(smiles) > longest:
            raise options.past("max_nodes", shown(smiles), "nodes in one graph")
        return parse(smiles, False)

    return parsed_structures(texts, parsed, shown, "SMILES", options)


def smiles_structure(smiles: str, options: ReadOptions) -> Structure:
    with quiet():
        [structure] = smiles_structures([smiles], options)
    if isinstance(structure, InputError):
        raise structure
    return structure


def parsed_structures(
    texts: Sequence[str],
    parse: Callable[[str], Any],
    where: Callable[[str], str],
    what: str,
    options: ReadOptions,
) -> list[Structure | InputError]:
    """`parse` is an RDKit parser that does not sanitise. `where` begins a message about a text."""
    chem, conventions, context = rdkit(), _conventions(options), ReadContext(options)
    # Added hydrogens are placed by hybridisation.
    checks = chem.SANITIZE_ALL if conventions.hydrogens == "add" else _checks()

    def parsed(text: str, _: Any) -> Any:
        if (molecule := parse(text)) is None:
            raise ValueError(f"malformed {what}{_cause(parse, text)}")
        return molecule

    def sanitised(text: str, molecule: Any) -> Any:
        try:
            chem.SanitizeMol(molecule, checks)
        except (ValueError, RuntimeError) as error:
            raise ValueError(f"impossible {what}: {str(error).splitlines()[0][:100]}") from None
        n_atoms, n_bonds = molecule.GetNumAtoms(), molecule.GetNumBonds()
        if n_atoms > options.max_nodes or n_bonds > options.max_edges:
            context.check_size(where(text), n_atoms, n_bonds)
        return molecule

    outcomes: list[Any] = [None] * len(texts)
    for first in range(0, len(texts), _MOLECULES_A_STEP):
        for step in (parsed, sanitised, lambda _, molecule: _structure_of(molecule, conventions)):
            for place, text in enumerate(texts[first : first + _MOLECULES_A_STEP], first):
                try:
                    if not isinstance(outcomes[place], InputError):
                        outcomes[place] = step(text, outcomes[place])
                except InputError as error:
                    outcomes[place] = error
                except (ValueError, RuntimeError) as error:
                    outcomes[place] = InputError(f"{where(text)}: {str(error).strip().splitlines()[0][:200]}")
    return outcomes


@cache
def _checks() -> int:
    """All of sanitising but the steps that refuse nothing, and find nothing that a graph holds."""
    chem = rdkit()
    needless = chem.SANITIZE_SETCONJUGATION | chem.SANITIZE_SETHYBRIDIZATION | chem.SANITIZE_CLEANUPCHIRALITY
    return int(chem.SANITIZE_ALL & ~(needless | chem.SANITIZE_CLEANUPATROPISOMERS))


def _cause(parse: Callable[[str], Any], text: str) -> str:
    """Why parsing fails, as the end of a message. RDKit tells that only from its release 2026.03 on."""
    from rdkit import rdBase

    with getattr(rdBase, "CaptureErrorLog", nullcontext)() as log:
        parse(text)
        cause = log.messages.partition("\n")[0] if log else ""
    cause = re.sub(r"^\[[\d:]+\] (SMILES Parse Error: )?", "", cause)
    cause = re.sub(r" (while parsing|for input):.*", "", cause)
    return f": {cause[:100]}" if cause else ""


def from_rdkit(molecule: Any, name: str, options: ReadOptions = _DEFAULTS) -> Graph:
    chem = rdkit()
    with quiet():
        molecule = chem.Mol(molecule)
        chem.SanitizeMol(molecule)
        return graph_of(_structure_of(molecule, _conventions(options)), name, options)


def graph_of(structure: Structure, name: str, options: ReadOptions) -> Graph:
    """Nodes have `chem`, `charge` where it is not 0, and any coordinates; edges have `valence`."""
    atoms: list[dict[str, Any]] = [atom(*each, options) for each in structure.atoms]
    if structure.positions:
        place(atoms, structure.positions)
    edges = [(u, v, {"valence": order}) for u, v, order in structure.bonds]
    return Graph(name, dict(enumerate(atoms)), edges)


def _conventions(options: ReadOptions) -> Conventions:
    return Conventions().overridden_by(options)


def _structure_of(molecule: Any, conventions: Conventions) -> Structure:
    """Of a sanitised molecule."""
    chem = rdkit()
    if conventions.hydrogens == "add":
        molecule = chem.AddHs(molecule, addCoords=bool(molecule.GetNumConformers()))
    elif conventions.hydrogens == "remove":
        molecule = _without_hydrogens(molecule)
    kekule = _canonical_kekule(molecule) if conventions.bonds == "kekule" else {}
    atoms, bonds = parts_of(molecule, conventions.atoms != "symbol")
    for index, order in kekule.items():
        bonds[index] = *bonds[index][:2], order or AROMATIC
    return Structure(
        atoms, bonds, molecule.GetConformer().GetPositions().tolist() if molecule.GetNumConformers() else []
    )


def has_aromatic_bonds(edges: Edges) -> bool:
    """A `valence` of 4 means aromatic only if all such bonds lie in rings: a quadruple bond has it too."""
    if not edges or "valence" not in edges[0][2]:
        return False
    ends = [(u, v) for u, v, bond in edges if bond.get("valence") == AROMATIC]
    return len(ends) > 2 and 1 not in Counter([atom for bond in ends for atom in bond]).values()


def inner_double_bonds(edges: Edges) -> int:
    """How many double bonds could lie in a ring, as both their atoms have a bond of another kind."""
    doubles = [(u, v) for u, v, bond in edges if bond.get("valence") == 2]
    if not doubles:
        return 0
    on_others = {atom for u, v, bond in edges if bond.get("valence") != 2 for atom in (u, v)}
    return sum([u in on_others and v in on_others for u, v in doubles])


def is_kekule_form(graph: Graph) -> bool:
    return with_aromatic_bonds(graph) is not graph


def with_aromatic_bonds(graph: Graph) -> Graph:
    """A Kekulé form with the rings that RDKit finds aromatic marked so. Any other graph is returned as is."""
    valences = [bond.get("valence") for _, _, bond in graph.edges]
    if AROMATIC in valences or not inner_double_bonds(graph.edges) or graph.directed:
        return graph
    try:
        molecule = _molecule_of(graph)
    except (MissingExtraError, KeyError, TypeError, ValueError, RuntimeError, OverflowError):
        return graph
    aromatic = [bond.GetIsAromatic() for bond in bonds_of(molecule)]
    if not any(aromatic):
        return graph
    edges = [
        (u, v, {**bond, "valence": AROMATIC} if is_aromatic else bond)
        for (u, v, bond), is_aromatic in zip(graph.edges, aromatic, strict=True)
    ]
    return replace(graph, edges=edges)


def _molecule_of(graph: Graph) -> Any:
    """Raises what the look-ups and RDKit raise if the graph is no molecule."""
    elements = [atom["chem"] for atom in graph.nodes.values()]
    numbers = [element if element in _NUMBERS else ATOMIC_NUMBERS[element] for element in elements]
    chem = rdkit()
    orders = {1: chem.BondType.SINGLE, 2: chem.BondType.DOUBLE, 3: chem.BondType.TRIPLE}
    molecule, positions = chem.RWMol(), {}
    with quiet():
        for (node, attributes), number in zip(graph.nodes.items(), numbers, strict=True):
            atom = chem.Atom(int(number))
            atom.SetFormalCharge(int(attributes.get("charge", 0)))
            positions[node] = molecule.AddAtom(atom)
        for u, v, bond in graph.edges:
            molecule.AddBond(positions[u], positions[v], orders[bond["valence"]])
        # Not strictly: collections such as Mutagenicity leave charges out, so valences may seem impossible.
        molecule.UpdatePropertyCache(strict=False)
        chem.GetSymmSSSR(molecule)
        chem.SetAromaticity(molecule)
    return molecule


def place(atoms: list[dict[str, Any]], positions: list[list[float]]) -> None:
    """Give atoms their coordinates, unless these are only placeholders."""
    axes = "xyz" if any(z for _, _, z in positions) else "xy" if any(map(any, positions)) else ""
    for atom, position in zip(atoms, positions, strict=True):
        atom.update(zip(axes, position, strict=False))


def _without_hydrogens(molecule: Any) -> Any:
    if molecule.GetNumHeavyAtoms() == molecule.GetNumAtoms():
        return molecule
    chem = rdkit()
    # By default RDKit keeps those that carry an isotope or stereochemistry, which the graph does not hold.
    which = chem.RemoveHsParameters()
    which.removeIsotopes = which.removeDefiningBondStereo = which.removeNontetrahedralNeighbors = True
    return chem.RemoveHs(molecule, which)


def _canonical_kekule(molecule: Any) -> dict[int, int]:
    """The orders of the aromatic bonds, by bond index.

    Which Kekulé form RDKit picks can depend on the order of atoms and bonds, so it is given the molecule
    rebuilt in canonical order, without hydrogens, isotopes and stereochemistry.
    """
    chem = rdkit()
    if not molecule.HasSubstructMatch(_aromatic_bond()):
        return {}
    bare = chem.Mol(molecule)
    chem.RemoveStereochemistry(bare)
    for index in range(bare.GetNumAtoms()):
        atom = bare.GetAtomWithIdx(index)
        atom.SetIntProp("index", index)
        atom.SetIsotope(0)
        atom.SetAtomMapNum(0)
    bare = _without_hydrogens(bare)
    # Going through canonical SMILES would be shorter, but its writer overflows the stack on a long chain.
    rank = list(chem.CanonicalRankAtoms(bare, includeChirality=False))
    canonical, original = chem.RWMol(), []
    for index in sorted(range(len(rank)), key=rank.__getitem__):
        canonical.AddAtom(bare.GetAtomWithIdx(index))
        original.append(bare.GetAtomWithIdx(index).GetIntProp("index"))
    bonds = []
    for bond in bonds_of(bare):
        ends = rank[bond.GetBeginAtomIdx()], rank[bond.GetEndAtomIdx()]
        bonds.append((ends if bond.GetBondType() == chem.BondType.DATIVE else tuple(sorted(ends)), bond))
    bonds.sort(key=lambda pair: pair[0])
    for ends, bond in bonds:
        canonical.AddBond(*ends, bond.GetBondType())
    canonical.UpdatePropertyCache(strict=False)
    # Left to find the rings itself, Kekulize recurses along every chain.
    chem.GetSymmSSSR(canonical)
    chem.Kekulize(canonical, clearAromaticFlags=True)
    return {
        molecule.GetBondBetweenAtoms(original[u], original[v]).GetIdx(): int(
            canonical.GetBondBetweenAtoms(u, v).GetBondTypeAsDouble()
        )
        for (u, v), bond in bonds
        if bond.GetIsAromatic()
    }


@cache
def _aromatic_bond() -> Any:
    return rdkit().MolFromSmarts("*:*")
