import random
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from rdkit import Chem

from gedsearch.core.errors import GedsearchWarning, InputError
from gedsearch.formats import ReadOptions, from_smiles, read_graphs
from gedsearch.formats.common.rdkit_molecules import ATOMIC_NUMBERS
from tests.formats.samples import ACETAMIDE, MOL, alike, load, save

EXAMPLES = Path(__file__).parents[2] / "examples"


def without_coordinates(attributes):
    return {name: value for name, value in attributes.items() if name not in "xyz"}


@pytest.mark.parametrize("bonds", ["kekule", "aromatic"])
@pytest.mark.parametrize(
    "smiles",
    [
        "CC(=O)Oc1ccccc1C(=O)O",
        "Cc1ccc2c(c1)ccc1c(N)cccc12",
        "c1cc2ccc3cc(O)cc4ccc(c1)c2c34",
        "O=[N+]([O-])c1cccnc1C",
    ],
)
def test_all_spellings_of_a_molecule_give_one_graph(tmp_path, smiles, bonds):
    options, rng = ReadOptions(bonds=bonds), random.Random(0)
    wanted = from_smiles(smiles, options=options)
    forms = Chem.ResonanceMolSupplier(Chem.MolFromSmiles(smiles), Chem.KEKULE_ALL)
    for form in forms:
        form = Chem.RenumberAtoms(form, rng.sample(range(form.GetNumAtoms()), form.GetNumAtoms()))
        for spelling in (form, Chem.AddHs(form)):
            for kekule in (True, False):
                text = Chem.MolToSmiles(spelling, canonical=False, kekuleSmiles=kekule)
                assert alike(from_smiles(text, options=options), wanted), text
            assert alike(*load(tmp_path, {"m.mol": Chem.MolToMolBlock(spelling)}, bonds=bonds), wanted)
    assert len(forms) > 1


def test_the_two_kekule_forms_of_xylene_are_one_graph():
    forms = ("CC1=C(C)C=CC=C1", "CC1=CC=CC=C1C")
    assert alike(*(from_smiles(form, options=ReadOptions(bonds="kekule")) for form in forms))


@pytest.mark.parametrize(
    ("options", "atoms", "bonds"),
    [
        ({}, {"C": 6, "O": 1}, {1: 1, 4: 6}),
        ({"bonds": "kekule"}, {"C": 6, "O": 1}, {1: 4, 2: 3}),
        ({"hydrogens": "add"}, {"C": 6, "O": 1, "H": 6}, {1: 7, 4: 6}),
        ({"hydrogens": "as-written", "atoms": "number"}, {6: 6, 8: 1, 1: 1}, {1: 2, 4: 6}),
    ],
)
def test_hydrogens_bonds_and_atoms_are_a_choice(options, atoms, bonds):
    phenol = from_smiles("[H]Oc1ccccc1", options=ReadOptions(**options))
    assert Counter(data["chem"] for data in phenol.nodes.values()) == atoms
    assert Counter(data["valence"] for _, _, data in phenol.edges) == bonds


@pytest.mark.parametrize("smiles", ["", "CC O", "CCé", "C(", "c1ccc1c"])
def test_a_bad_smiles_is_refused_whole_and_quietly(smiles, capfd):
    with pytest.raises(InputError, match="SMILES"):
        from_smiles(smiles)
    assert capfd.readouterr().err == ""


def test_molecules_take_names_classes_and_attributes_from_their_files(tmp_path):
    table = "ID;Canonical SMILES;Class;logP\nx;CCO;alcohol;-0,3\n;CC;alkane;\n"
    assert [(g.name, g.class_, g.attributes) for g in load(tmp_path, {"m.csv": table})] == [
        ("x", "alcohol", {"smiles": "CCO", "logP": -0.3}),
        ("m_2", "alkane", {"smiles": "CC"}),
    ]
    assert [g.name for g in load(tmp_path, {"m.smi": "CC(=O)O acetic acid\nC\nO,ice"})] == [
        "acetic acid",
        "m_2",
        "ice",
    ]
    assert [g.name for g in load(tmp_path, {"m.smi": "SMILES Name\nC marsh gas\n"})] == ["marsh gas"]
    sdf = f"{MOL}> <activity>\nhigh\n\n> <mass> (1)\n59.07\n\n$$$$\n{MOL[1:]}$$$$\n"
    first, second = load(tmp_path, {"x.sdf": sdf}, class_column="activity")
    assert (first.name, first.class_, first.attributes, second.name) == ("m", "high", {"mass": 59.07}, "x_2")
    assert alike(second, ACETAMIDE, without_coordinates)


def test_a_repeated_title_is_numbered(tmp_path):
    with pytest.warns(GedsearchWarning, match="a name is used again"):
        assert [graph.name for graph in load(tmp_path, {"x.sdf": f"{MOL}$$$$\n" * 2})] == ["m", "m_2"]


def test_atomic_numbers_agree_with_rdkit():
    table = Chem.GetPeriodicTable()
    assert {table.GetElementSymbol(number): number for number in range(119)} == ATOMIC_NUMBERS


def test_without_rdkit_the_message_gives_the_install_command(tmp_path):
    save(tmp_path, {"m.smi": "CCO\n"})
    code = "import sys; sys.modules['rdkit'] = None; import gedsearch.formats as f; list(f.read('m.smi'))"
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "MissingExtraError: reading molecules needs rdkit" in result.stderr
    assert 'pip install "rdkit>=' in result.stderr


def test_each_example_is_its_smiles_and_has_its_formula():
    graphs = list(read_graphs(EXAMPLES))
    assert len(graphs) == 101
    assert [graph.name for graph in graphs if graph.class_ is None] == ["query"]
    for graph in graphs:
        kekule = from_smiles(graph.attributes["smiles"], options=ReadOptions(bonds="kekule"))
        assert alike(graph, kekule, without_coordinates), graph.name
        complete = from_smiles(graph.attributes["smiles"], options=ReadOptions(hydrogens="add"))
        counts = Counter(data["chem"] for data in complete.nodes.values())
        hill_order = sorted(counts, key=lambda element: (element != "C", element != "H", element))
        formula = "".join(
            f"{element}{counts[element] if counts[element] > 1 else ''}" for element in hill_order
        )
        assert formula == graph.attributes["formula"], graph.name


def test_reading_a_gxl_query_imports_nothing_heavy():
    code = "import sys, gedsearch.formats as f; list(f.read(sys.argv[1])); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, EXAMPLES / "query.gxl"], text=True).split()
    assert "gedsearch.formats.readers.gxl" in modules
    assert not {"networkx", "rdkit", "numba", "scipy", "pandas"} & set(modules)


def test_a_long_polymer_needs_no_deep_stack():
    usual = threading.stack_size(256 << 10)
    try:
        with ThreadPoolExecutor() as pool:
            assert len(pool.submit(from_smiles, "c1ccccc1" + "C" * 2000).result().nodes) == 2006
    finally:
        threading.stack_size(usual)
