"""The atoms and bonds of an RDKit molecule.

Asking RDKit for each of them takes as long as parsing and sanitising does. `Mol.ToBinary` hands all over in
one call, so plain molecules are read from that. Its layout is RDKit's own business: any version or record
that is not known here is left to the calls.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

AROMATIC = 4
_ELEMENTS = """* H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As
Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh
Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og"""
_SYMBOLS = _ELEMENTS.split()
ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(_SYMBOLS)}
# Decoded once each. MOSES has about 1,500 distinct records.
_RECORDS_KEPT = 2**13


# Each atom's element and charge; each bond's two ends and its order, `AROMATIC` if RDKit marks it so.
Parts = tuple[list[tuple[Any, int]], list[tuple[int, int, int]]]


def _one_of(values: Iterable[int]) -> bytes:
    return b"[" + re.escape(bytes(values)) + b"]"


# A mark, the version (16.0 to 16.4), the numbers of atoms and of bonds if each fits a byte, and a tag.
_HEADER = re.compile(rb"\xef\xbe\xad\xde\0{4}\x10\0{3}[\0-\4]\0{3}.\0{3}(.)\0{3}(.)\0{3}\x80\x01", re.DOTALL)
# An element; flags, of which "aromatic" and "no implicit hydrogens" add nothing; a word whose bits 1
# to 7 each announce a byte; and those bytes. The first is the charge, if bit 1 is set.
_ATOM = rb"[\1-\x76][\0\x20\x40\x60](?:%s)" % b"|".join(
    _one_of(bits for bits in range(0, 256, 2) if bits.bit_count() == count) + rb"\0\0\0" + b"." * count
    for count in (3, 2, 4, 1, 5, 6, 7, 0)
)
_HAS_CHARGE, _BONDS_TAG = 2, b"\x0b"
# Two ends; flags, of which "aromatic" and "conjugated" add nothing; and, where the flags say so, a type
# that is not single (2, 3, or 12 for aromatic) and a direction.
_BOND = rb"..(?:[\0\x20]|[\4\x24].|[\x08\x28][\2\3]|[\x48\x68][\2\3\x0c]|[\x4c\x6c]\x0c.)"
_IS_AROMATIC, _HAS_TYPE = 0x40, 0x08
# The last match is all that follows the records.
_ATOMS, _BONDS = (re.compile(record + b"|.+", re.DOTALL) for record in (_ATOM, _BOND))


def parts_of(molecule: Any, as_numbers: bool) -> Parts:
    """Elements are symbols, or atomic numbers."""
    if not (parts := from_binary(molecule.ToBinary(0))):
        return from_calls(molecule, as_numbers)
    atoms, bonds = parts
    return ([(ATOMIC_NUMBERS[symbol], charge) for symbol, charge in atoms], bonds) if as_numbers else parts


def from_binary(binary: bytes) -> Parts | None:
    if not (header := _HEADER.match(binary)):
        return None
    atoms = _ATOMS.findall(binary, header.end())
    rest = atoms.pop()
    if len(atoms) != ord(header[1]) or not rest.startswith(_BONDS_TAG):
        return None
    bonds, n_bonds = _BONDS.findall(rest, 1), ord(header[2])
    # What follows the bonds may look like more of them.
    return (list(map(_atom, atoms)), list(map(_bond, bonds[:n_bonds]))) if len(bonds) > n_bonds else None


@lru_cache(_RECORDS_KEPT)
def _atom(record: bytes) -> tuple[str, int]:
    return _SYMBOLS[record[0]], int.from_bytes(record[6:7], signed=True) if record[2] & _HAS_CHARGE else 0


@lru_cache(_RECORDS_KEPT)
def _bond(record: bytes) -> tuple[int, int, int]:
    source, target, flags = record[:3]
    return source, target, AROMATIC if flags & _IS_AROMATIC else record[3] if flags & _HAS_TYPE else 1


def from_calls(molecule: Any, as_numbers: bool) -> Parts:
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    return [
        (atom.GetAtomicNum() if as_numbers else atom.GetSymbol(), atom.GetFormalCharge()) for atom in atoms
    ], [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), _order(bond)) for bond in bonds_of(molecule)]


def _order(bond: Any) -> int:
    return AROMATIC if bond.GetIsAromatic() else int(bond.GetBondTypeAsDouble())


def bonds_of(molecule: Any) -> list[Any]:
    return list(map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())))
