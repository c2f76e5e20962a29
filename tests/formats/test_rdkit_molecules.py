"""What is read from RDKit's binary form, against what RDKit says of each atom and bond."""

import random

import pytest

from gedsearch import ReadOptions
from gedsearch.formats import chemistry
from gedsearch.formats.common.rdkit_molecules import from_binary, from_calls, parts_of

Chem = pytest.importorskip("rdkit.Chem")

PLAIN = [
    "CC(=O)Nc1ccc(O)cc1",
    "C[C@H](N)C(=O)[O-].[Na+]",
    "C/C=C\\C#N",
    "[CH2]c1c#cccc1",
    "[Fe+3].[O-2].[H][H]",
    "c1cc[nH]c1/C=C/C",
    "C1CC2CCC1C2",
    "C",
    "C" * 255,
]
# With records of other kinds, or with more atoms or bonds than a byte can number.
UNUSUAL = ["[13CH4]", "[CH3:5]C", "*C", "N->[Pt]", "[Mo]$[Mo]", "C~C", "C" * 256, "C1" + "C" * 252 + "C2CC12"]
PIECES = [
    "C",
    "N",
    "O",
    "[Na]",
    "[Na+]",
    "[O-]",
    "[N+]",
    "c1ccccc1",
    "c2ccoc2",
    "(C)",
    "(=O)",
    "[H]",
    "[C@H]",
]
PIECES += ["=", "#", "/", "\\", ".", ":", "->", "3", "3", "[2H]", "*", "[S]", "[Cu+2]", "[U:1]"]


def sanitised(smiles):
    molecule = Chem.MolFromSmiles(smiles, sanitize=False)
    return molecule if molecule and not Chem.SanitizeMol(molecule, catchErrors=True) else None


def random_texts(count):
    rng = random.Random(0)
    return ["".join(rng.choices(PIECES, k=rng.randint(1, 8))) for _ in range(count)]


def is_known_version():
    return Chem.Mol().ToBinary()[8:13] <= b"\x10\0\0\0\x04"


@pytest.mark.skipif(not is_known_version(), reason="a newer RDKit is asked call by call")
@pytest.mark.parametrize("smiles", PLAIN, ids=lambda smiles: smiles[:30])
def test_plain_molecules_are_read_in_one_call(smiles):
    assert from_binary(sanitised(smiles).ToBinary(0)) == from_calls(sanitised(smiles), as_numbers=False)


def test_any_molecule_is_read_rightly_or_left_to_the_calls():
    with chemistry.quiet():
        molecules = [each for each in map(sanitised, UNUSUAL + random_texts(6000)) if each]
        # These have stereo bonds, properties and coordinates.
        molecules += [
            Chem.MolFromMolBlock(Chem.MolToMolBlock(Chem.MolFromSmiles(each))) for each in PLAIN[:7]
        ]
    assert len(molecules) > 500
    for molecule in molecules:
        for as_numbers in (False, True):
            assert parts_of(molecule, as_numbers) == from_calls(molecule, as_numbers), Chem.MolToSmiles(
                molecule
            )


@pytest.mark.parametrize("hydrogens", ["remove", "as-written", "add"])
@pytest.mark.parametrize("bonds", ["aromatic", "kekule"])
def test_the_steps_of_sanitising_that_are_left_out_change_no_graph_and_no_refusal(
    hydrogens, bonds, monkeypatch
):
    options = ReadOptions(hydrogens=hydrogens, bonds=bonds)

    def outcomes():
        with chemistry.quiet():
            return list(map(str, chemistry.smiles_structures(PLAIN + UNUSUAL + random_texts(1500), options)))

    shortened = outcomes()
    monkeypatch.setattr(chemistry, "_checks", lambda: Chem.SANITIZE_ALL)
    assert outcomes() == shortened
