"""Tables of molecules as chemists and their databases save them."""

import datetime

import duckdb
import openpyxl
import pytest

import gedsearch
from gedsearch.core.errors import GedsearchWarning, InputError
from gedsearch.formats import ReadOptions, from_smiles, read_graphs
from tests.formats.samples import ACETAMIDE, MOL, TABLES, alike, exactly, load, save

THREE = [("ethanol", "CCO"), ("benzene", "c1ccccc1"), ("methane", "C")]


def rows(template):
    return "".join(
        template.format(i=i, name=name, smiles=smiles) + "\n" for i, (name, smiles) in enumerate(THREE)
    )


def molecules(graphs):
    return [(graph.name, graph.attributes["smiles"]) for graph in graphs]


def skipping(folder, files):
    """The names that are read, and the lines that are skipped."""
    skipped = []
    graphs = read_graphs(save(folder, files), ReadOptions(skip_bad=True), skipped.append)
    return [graph.name for graph in graphs], [int(str(error).split(":")[1]) for error in skipped]


@pytest.mark.parametrize("options", [{}, {"smiles_column": "smiles"}])
@pytest.mark.parametrize("ends", ["source,target", "From,To", "u,v"])
def test_columns_named_like_the_ends_of_edges_are_a_molecules_attributes(tmp_path, ends, options):
    graphs = load(tmp_path, {"m.csv": f"name,smiles,{ends}\n" + rows("{name},{smiles},ZINC,EGFR")}, **options)
    assert molecules(graphs) == THREE
    assert list(graphs[0].attributes.values()) == ["CCO", "ZINC", "EGFR"]


@pytest.mark.parametrize("name", ["m.csv", "m.txt", "m.edges", "m.smi"])
def test_the_smiles_option_beats_every_guess(tmp_path, name):
    text = "source,target,node,graph,smiles,product\n" + rows("1,2,3,{name},N,{smiles}")
    graphs = load(tmp_path, {name: text}, smiles_column="product")
    assert [(graph.name, len(graph.nodes)) for graph in graphs] == [
        ("ethanol", 3),
        ("benzene", 6),
        ("methane", 1),
    ]


def test_the_options_for_edges_beat_a_column_of_smiles(tmp_path):
    files = {"m.csv": "name,smiles,source,target\n" + rows("{name},{smiles},ZINC,{i}")}
    (graph,) = load(tmp_path, files, source_column="source")
    assert set(graph.nodes) == {"ZINC", 0, 1, 2}


def test_an_option_takes_the_column_of_exactly_its_name(tmp_path):
    (graph,) = load(tmp_path, {"m.csv": "SMILES,smiles\nC,CCO\n"}, smiles_column="smiles")
    assert len(graph.nodes) == 3


def test_edges_with_a_column_of_smiles_get_a_warning(tmp_path):
    with pytest.warns(GedsearchWarning, match="read as edges; if each row is a molecule"):
        (graph,) = load(tmp_path, {"m.csv": "source,target,smiles\n" + rows("a,{i},{smiles}")})
    assert len(graph.edges) == 3


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["0.5", ">10", "2.5"], {}, [0.5, ">10", 2.5]),
        (["0,5", "n.d.", "2"], {}, [0.5, "n.d.", 2.0]),
        (["1,234", "2", ""], {}, ["1,234", 2.0, None]),
        (["0,5", "0.25", "NA"], {}, [0.5, 0.25, None]),
        (["1.5", "2.5", "x" * 200_000], {"decimal": "point"}, [1.5, 2.5, "x" * 200_000]),
    ],
)
def test_a_side_column_never_costs_a_molecule(tmp_path, cells, options, values):
    text = "smiles,ic50,note,note\n" + "".join(f'CC,"{cell}",a,b\n' for cell in cells)
    graphs = load(tmp_path, {"m.csv": text}, **options)
    assert repr([graph.attributes.get("ic50") for graph in graphs]) == repr(values)
    assert (graphs[0].attributes["note"], graphs[0].attributes["note_2"]) == ("a", "b")


@pytest.mark.parametrize("header", ["smiles,name,mass\n", ""])
def test_skipping_counts_every_row_and_goes_on(tmp_path, header):
    text = header + "CCO,a,1\nCC,b\nC1CC,c,3\n,d,4\nCCC,e,5,6\nCCN,f,7\nCCCC,g,8\n"
    first = bool(header) + 2
    assert skipping(tmp_path, {"m.csv": text}) == (["a", "f", "g"], list(range(first, first + 4)))
    with pytest.raises(InputError, match=rf"m\.csv:{first}: 2 fields, but"):
        load(tmp_path, {"m.csv": text})


def test_an_import_fails_when_skipping_leaves_nothing(tmp_path):
    save(tmp_path, {"m.csv": "smiles\nC1CC\nC(\n"})
    with pytest.raises(InputError, match=r"no graph is left after skipping 2; the first: .*m\.csv:2"):
        gedsearch.open(tmp_path / "x.duckdb").add(tmp_path / "m.csv", reading=ReadOptions(skip_bad=True))
    assert not (tmp_path / "x.duckdb").exists()


@pytest.mark.parametrize("extension", ["|&1:1|", "|o1:1,&1:2|", "|$;;;_R1$|"])
@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("m.smi", "{} a\n"),
        ("m.smi", "SMILES Name\n{} a\n"),
        ("m.smi", "smiles name mass\n{} a 61\n"),
        ("m.cxsmiles", "smiles\tid\tmass\n{}\ta\t61\n"),
        ("m.csv", 'name,smiles\na,"{}"\n'),
        ("m.csv", "smiles,name\n{},a\n"),
        ("m.csv", "{},a\n"),
        ("m.txt", "{} a\n"),
    ],
)
def test_cxsmiles_are_read_wherever_smiles_are(tmp_path, name, template, extension):
    (graph,) = load(tmp_path, {name: template.format(f"C[C@H](N)O {extension}")})
    assert molecules([graph]) == [("a", "C[C@H](N)O")]
    assert alike(graph, from_smiles(f"C[C@H](N)O {extension}"))
    assert alike(graph, from_smiles("CC(N)O"))


@pytest.mark.parametrize("name", ["m.csv", "m.tsv", "m.txt", "m.dat", "m", "m.smi"])
@pytest.mark.parametrize(
    "text",
    [
        rows("{smiles},{name}"),
        rows("{name};{smiles}"),
        rows("{i}\t{smiles}\t0.5\t{name}"),
        rows('"{smiles}","{name}"'),
        "My molecules\n\n" + rows("{name},{smiles}"),
        "#SMILES\tName\n" + rows("{smiles}\t{name}"),
        "name\tLigand SMILES\n" + rows("{name}\t{smiles}"),
        "Details,,Values\nname,smiles,mass\n" + rows("{name},{smiles},1"),
        "id,structure\n" + rows("{name},{smiles}"),
    ],
)
def test_molecule_tables_are_recognised_by_their_content(tmp_path, name, text):
    assert molecules(load(tmp_path, {name: text})) == THREE
    assert molecules(read_graphs(tmp_path)) == THREE


def test_a_name_that_could_be_a_header_is_a_name(tmp_path):
    assert [g.name for g in load(tmp_path, {"m.csv": "CCO,a\nCCC,id\nCCN,graph\n"})] == ["a", "id", "graph"]


def test_the_columns_of_a_table_without_a_header_can_be_named(tmp_path):
    files = {"m.csv": rows("{smiles},{name},x{i},active")}
    graphs = load(tmp_path, files, graph_column="column3", class_column="column4")
    assert (graphs[0].name, graphs[0].class_, graphs[0].attributes["column2"]) == ("x0", "active", "ethanol")


def test_a_guessed_column_of_smiles_gets_a_warning(tmp_path):
    with pytest.warns(GedsearchWarning, match="the SMILES are taken from the column 'drug'"):
        graphs = load(tmp_path, {"m.csv": "name,drug,source,target\n" + rows("{name},{smiles},a,b")})
    assert molecules(graphs) == THREE


@pytest.mark.parametrize("text", ["C1 C2\nC2 N1\n", "n0 n1\nn1 n2\n", "C O\nC N\n", "CCO CCN\nCCN CCC\n"])
def test_edges_between_nodes_named_like_smiles_stay_edges(tmp_path, text):
    (graph,) = load(tmp_path, {"m.txt": text})
    assert (len(graph.nodes), len(graph.edges)) == (3, 2)


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize("template", ["{smiles}|{name}", "{name}|{smiles}", "{smiles}|{name}|1"])
@pytest.mark.parametrize(
    "names",
    [
        ['"a', "b", 'c"'],
        ['"a', 'b"', "c"],
        ['"a', "b", "c"],
        ["a", "b", '"c'],
        ['"a', '"b', '"c'],
        ['"', "b", '"'],
    ],
)
def test_stray_quotation_marks_cost_no_row(tmp_path, names, template, delimiter):
    lines = [template.format(smiles="smiles", name="name")]
    lines += [template.format(smiles="CC", name=name) for name in names]
    line = 2 + [name[0] for name in names].index('"')
    with pytest.warns(GedsearchWarning) as caught:
        graphs = load(tmp_path, {"m.tsv": "\n".join(lines).replace("|", delimiter)})
    assert [graph.name.removesuffix("_3") for graph in graphs] == names
    assert f"m.tsv:{line}: a quotation mark" in str(caught.pop(GedsearchWarning).message)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('"two\nlines, and more"', "two\nlines, and more"),
        ('"a ""b""\n\n# c"', 'a "b"\n\n# c'),
        ('"alpha" form', '"alpha" form'),
        ("2'3\"-diol", "2'3\"-diol"),
        (r'"a \"b\", c"', 'a "b", c'),
        ('"padded" ', "padded"),
    ],
)
def test_quoted_cells_keep_their_text(tmp_path, cell, value):
    graphs = load(tmp_path, {"m.csv": f"smiles,note\nCC,{cell}\nCCO,x\n"})
    assert [graph.attributes["note"] for graph in graphs] == [value, "x"]


def test_a_header_cell_may_span_lines(tmp_path):
    (graph,) = load(tmp_path, {"m.csv": 'name,smiles,"IC50\n(nM)"\na,CC,5\n'})
    assert graph.attributes == {"smiles": "CC", "IC50\n(nM)": 5}


def test_chembls_downloads_are_named_by_their_ids_where_they_have_no_name(tmp_path):
    activities = (
        '"Molecule ChEMBL ID";"Molecule Name";"#RO5 Violations";"AlogP";"Smiles";"Standard Relation";'
        '"Standard Value";"Target ChEMBL ID";"Source ID"\n'
        '"CHEMBL545";"ETHANOL";"0";"-0.00";"CCO";"\'=\'";"1.250";"CHEMBL203";"1"\n'
        '"CHEMBL1201580";"";"None";"None";"";"";"";"CHEMBL203";"1"\n'
        '"CHEMBL135416";"";"None";"None";"CCC";"\'>\'";"10000.0";"CHEMBL203";"1"\n'
    )
    assert skipping(tmp_path / "a", {"m.csv": activities}) == (["ETHANOL", "CHEMBL135416"], [3])
    with pytest.raises(InputError, match=r"m\.csv:3: the row has no SMILES"):
        load(tmp_path, {"m.csv": activities})
    structures = (
        "chembl_id\tcanonical_smiles\tstandard_inchi\nCHEMBL545\tCCO\tInChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3\n"
    )
    assert molecules(load(tmp_path, {"chembl_chemreps.txt": structures})) == [("CHEMBL545", "CCO")]
    sdf = f"{MOL[1:]}> <chembl_id>\nCHEMBL16081\n\n$$$$\n"
    assert [graph.name for graph in load(tmp_path, {"m.sdf": sdf})] == ["CHEMBL16081"]


def test_parquet_smiles_are_recognised_by_their_content(tmp_path):
    duckdb.sql("SELECT 'a' AS name, 'CCO' AS structure").write_parquet(str(tmp_path / "m.parquet"))
    assert molecules(read_graphs(tmp_path / "m.parquet")) == [("a", "CCO")]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_keeps_its_values_and_row_numbers(tmp_path):
    cells = [
        ["Screen of May"],
        [],
        ["Name", "SMILES", "IC50", "tested"],
        [1001, "CCO", 1.234, datetime.date(2020, 5, 1)],
        ['é, "ü"', "CC", ">10"],
        ["bad", "C1C"],
    ]
    skipped = []
    path = workbook(tmp_path / "m.xlsx", Sheet1=cells, Sheet2=[])
    graphs = read_graphs(path, ReadOptions(skip_bad=True, encoding="cp1251"), skipped.append)
    assert [(graph.name, graph.attributes) for graph in graphs] == [
        ("1001", {"smiles": "CCO", "IC50": 1.234, "tested": "2020-05-01"}),
        ('é, "ü"', {"smiles": "CC", "IC50": ">10"}),
    ]
    assert str(*skipped).startswith(f"{path}:6: 'C1C'")


def test_every_sheet_of_a_workbook_is_read(tmp_path):
    path = workbook(
        tmp_path / "m.xlsx", Notes=[["made in May"]], A=THREE[:1], B=[("name", "smiles"), *THREE[1:]]
    )
    with pytest.warns(GedsearchWarning, match=r"passed over .*m\.xlsx/Notes"):
        assert molecules(read_graphs(path)) == THREE


def test_sheets_of_nodes_and_edges_make_one_graph(tmp_path):
    nodes, edges = ([line.split(",") for line in text.split()] for text in TABLES.values())
    (graph,) = read_graphs(workbook(tmp_path / "m.xlsx", Nodes=nodes, Edges=edges))
    assert graph.name == "m"
    assert alike(graph, ACETAMIDE, exactly)


def test_a_damaged_or_oversized_workbook_is_refused(tmp_path):
    path = workbook(tmp_path / "m.xlsx", A=THREE)
    with pytest.raises(InputError, match="more than 1,000 bytes when unpacked"):
        list(read_graphs(path, ReadOptions(max_unpacked_size=1000)))
    with pytest.raises(InputError, match=r"m\.xlsx: cannot be read as a workbook"):
        load(tmp_path, {"m.xlsx": path.read_bytes()[:2000]})


@pytest.mark.parametrize(
    "codes", [["POS", "NEG", "POS"], ["CC", "CO", "CN"], ["NNS", "NNP", "IN"], ["SCC"] * 3]
)
@pytest.mark.parametrize(
    ("header", "row"), [("", "{},{},{}\n"), ("id,source,target,kind\n", "e{0},{0},{1},{2}\n")]
)
def test_edge_labels_that_are_smiles_by_chance_stay_labels(tmp_path, header, row, codes):
    text = header + "".join(row.format(index, index + 1, code) for index, code in enumerate(codes))
    (graph,) = load(tmp_path, {"m.csv": text})
    assert [value for _, _, data in graph.edges for value in data.values()] == codes
