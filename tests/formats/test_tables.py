import duckdb
import pytest

from gedsearch.core.errors import GedsearchWarning, InputError
from gedsearch.core.graph import Graph
from gedsearch.formats import read_graphs
from gedsearch.formats.readers import graph_tables
from tests.formats.samples import ACETAMIDE, TABLES, alike, atoms, bonds, exactly, load, save

COLLECTION = {
    "graphs.csv": "graph,class,split,mass\nb,x,train,1.5\nempty,y,test,\na,y,,2\n",
    "nodes.csv": "Graph ID,Node ID,class\na,1,C\nb,1,N\na,2,O\n",
    "edges.csv": "graph_id,from,to\na,2,1\nb,1,1\n",
}
GRAPHS = [
    Graph("b", {1: {"class": "N"}}, [(1, 1, {})], class_="x", split="train", attributes={"mass": 1.5}),
    Graph("empty", {}, [], class_="y", split="test"),
    Graph("a", {1: {"class": "C"}, 2: {"class": "O"}}, [(2, 1, {})], class_="y", attributes={"mass": 2.0}),
]


@pytest.mark.parametrize("rows", [2, 1000])
def test_rows_in_any_order_make_their_graphs(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(graph_tables, "ROWS_AT_A_TIME", rows)
    assert load(tmp_path, COLLECTION) == GRAPHS


def test_parquet_tables_give_what_csv_tables_give(tmp_path):
    save(tmp_path / "csv", COLLECTION)
    (tmp_path / "a[1]").mkdir()
    for name in COLLECTION:
        duckdb.read_csv(tmp_path / "csv" / name).write_parquet(
            str(tmp_path / "a[1]" / f"{name[:-4]}.parquet")
        )
    assert list(read_graphs(tmp_path / "a[1]")) == GRAPHS


@pytest.mark.parametrize("name", TABLES)
def test_either_table_brings_the_other(tmp_path, name):
    assert alike(*read_graphs(save(tmp_path, TABLES) / name), ACETAMIDE, exactly)


def test_options_name_the_columns(tmp_path):
    files = {
        "atoms.csv": "mol,atom,chem\n" + atoms("m,{i},{atom}"),
        "bonds.csv": "mol,a,b,valence,kind\n" + bonds("m,{u},{v},{k},amide"),
    }
    names = {"graph": "mol", "node": "atom", "source": "a", "target": "b", "class": "kind"}
    options = {f"{role}_column": name for role, name in names.items()}
    (graph,) = load(tmp_path, files, **options)
    assert (graph.name, graph.class_) == ("m", "amide")
    assert alike(graph, ACETAMIDE, exactly)
    with pytest.raises(InputError, match="class_column names 'sort', but the columns are mol, "):
        load(tmp_path, files, **options | {"class_column": "sort"})
    with pytest.raises(InputError, match=r"'mol,a,b,valence,kind'; name them with ReadOptions.source_column"):
        load(tmp_path, {"bonds.csv": files["bonds.csv"]})


def test_spreadsheet_and_gephi_columns_are_no_labels(tmp_path):
    text = ",Source,Target,Type,Id,Weight,,\n0,a,b,Directed,7,0.5,,\n,,,,,,,\n"
    assert load(tmp_path, {"m.csv": text}) == [
        Graph("m", {"a": {}, "b": {}}, [("a", "b", {"weight": 0.5})], directed=True)
    ]


def column(tmp_path, cells, delimiter=",", **options):
    rows = "".join(f'0{delimiter}1{delimiter}"{cell}"\n' for cell in cells)
    (graph,) = load(tmp_path, {"m.csv": f"source{delimiter}target{delimiter}v\n{rows}"}, **options)
    return repr([data.get("v") for _, _, data in graph.edges])


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1", " 2 ", "", "NA"], ",", [1, 2, None, None]),
        (["1", "2.5", "1e3"], "\t", [1.0, 2.5, 1000.0]),
        (["1,5", "2", "1.234,5"], ",", [1.5, 2.0, 1234.5]),
        (["1,234", "2"], ";", [1.234, 2.0]),
        (["1,234", "2.5"], ",", [1234.0, 2.5]),
        (["Na", "NA", "6"], ",", ["Na", "NA", "6"]),
        (["007", "7"], "|", ["007", "7"]),
        (["TRUE", "false"], ",", [True, False]),
        (["a,\nb", "# c"], ",", ["a,\nb", "# c"]),
    ],
)
def test_a_column_has_one_type_judged_from_all_its_cells(tmp_path, cells, delimiter, values):
    assert column(tmp_path, cells, delimiter) == repr(values)


def test_ambiguous_numbers_need_the_decimal_option(tmp_path):
    with pytest.raises(InputError, match=r"m\.csv:3: in the column 'v', '1,234' is ambiguous"):
        column(tmp_path, ["2", "1,234"])
    assert column(tmp_path, ["2", "1,234"], decimal="comma") == "[2.0, 1.234]"
    assert column(tmp_path, ["2", "1,234"], decimal="point") == "[2, 1234]"


def test_a_typo_does_not_turn_real_numbers_into_labels(tmp_path):
    with pytest.raises(InputError, match=r"m\.csv:4: in the column 'v', '2.o' is not a number"):
        column(tmp_path, ["0.5", "1.5", "2.o"])


def test_tables_must_agree_on_naming_the_graph(tmp_path):
    with pytest.raises(InputError, match=r"edges\.csv: no column names the graph"):
        load(tmp_path, COLLECTION | {"edges.csv": "from,to\n1,2\n"})


def test_one_column_shows_the_decimal_mark_of_the_others(tmp_path):
    (graph,) = load(tmp_path, {"m.csv": "source;target;a;b\n0;1;0,5;1.200\n"})
    assert exactly(graph.edges[0][2]) == exactly({"a": 0.5, "b": 1200})
    with pytest.raises(InputError, match=r"'1\.200' is ambiguous"):
        column(tmp_path, ["1.200"], ";")


def test_a_class_that_each_graphs_rows_share_is_the_graphs(tmp_path):
    graphs = load(tmp_path, {"m.csv": "graph,source,target,class\na,0,1,x\na,1,2,x\nb,0,1,y\n"})
    assert [(graph.class_, graph.edges[0][2]) for graph in graphs] == [("x", {}), ("y", {})]


def test_a_row_of_totals_gets_a_warning(tmp_path):
    with pytest.warns(GedsearchWarning, match=r"m_nodes\.csv:6: the last row may hold totals"):
        load(tmp_path, TABLES | {"m_nodes.csv": TABLES["m_nodes.csv"] + "Total,\n"})


@pytest.mark.parametrize("units", ["-,-,-", "-,-,nm", ",,[nm]", "id,id,count"])
@pytest.mark.parametrize("options", [{}, {"input_format": "edgelist"}], ids=["table", "edge list"])
def test_a_row_of_units_is_no_edge(tmp_path, units, options):
    with pytest.warns(GedsearchWarning, match=r"m\.csv:2: read as units"):
        [graph] = load(tmp_path, {"m.csv": f"source,target,length\n{units}\n0,1,5\n1,2,7\n"}, **options)
    assert graph.edges == [(0, 1, {"length": 5}), (1, 2, {"length": 7})]


def test_a_row_of_units_is_no_node_either(tmp_path):
    files = {"m_nodes.csv": "id,chem,mass\n-,,g/mol\n0,C,12\n1,O,16\n", "m_edges.csv": "u,v\n0,1\n"}
    with pytest.warns(GedsearchWarning, match=r"m_nodes\.csv:2: read as units"):
        [graph] = load(tmp_path, files)
    assert graph.nodes == {0: {"chem": "C", "mass": 12}, 1: {"chem": "O", "mass": 16}}


@pytest.mark.parametrize(
    "rows", ["root,top,NA\n0,1,5", "a,b,-\nb,c,5", "a,b,high\nb,c,5", "0,1,-\n1,2,5", "-,-,-\na,b,c"]
)
def test_a_first_edge_with_a_name_or_a_gap_is_not_taken_for_units(tmp_path, rows):
    [graph] = load(tmp_path, {"m.csv": f"source,target,length\n{rows}\n"})
    assert len(graph.edges) == 2


def test_a_ragged_row_costs_only_its_graph(tmp_path):
    files = {"m.csv": "graph,source,target\na,0,1\nb,0,1\nb,1\nc,0,1\nd,0,1,2\n"}
    with pytest.warns(GedsearchWarning) as caught:
        assert [graph.name for graph in load(tmp_path, files, skip_bad=True)] == ["a", "c"]
    assert [str(warning.message).split(":")[1] for warning in caught] == ["4", "6"]


def test_a_ragged_row_of_an_unknown_graph_costs_the_table(tmp_path):
    with pytest.warns(GedsearchWarning, match=r"m\.csv:3: 2 fields"):
        assert load(tmp_path, {"m.csv": "source,target,graph\n0,1,a\n1,a\n"}, skip_bad=True) == []


def test_stray_quotation_marks_cost_no_edge(tmp_path):
    with pytest.warns(GedsearchWarning, match=r"m\.tsv:2: a quotation mark"):
        (graph,) = load(tmp_path, {"m.tsv": 'source\ttarget\tlabel\n0\t1\t"a\n1\t2\tb\n2\t3\tc"\n'})
    assert [data["label"] for _, _, data in graph.edges] == ['"a', "b", 'c"']


def test_two_columns_of_one_name_are_refused(tmp_path):
    with pytest.raises(InputError, match="two columns are named 'v'"):
        load(tmp_path, {"m.csv": "source,target,v,v\n0,1,a,b\n"})


@pytest.mark.parametrize("name", ["m.txt", "m.edges"])
def test_the_options_for_edges_beat_the_guess_of_an_edge_list(tmp_path, name):
    (graph,) = load(tmp_path, {name: "year a b\n2020 0 1\n2021 1 2\n"}, source_column="a", target_column="b")
    assert graph.edges == [(0, 1, {"year": 2020}), (1, 2, {"year": 2021})]


def test_the_direction_option_beats_a_column(tmp_path):
    files = {"m.csv": "Source,Target,Type\n0,1,Directed\n1,2,Undirected\n"}
    assert load(tmp_path, files, direction="directed")[0].directed
    with pytest.raises(InputError, match=r"differs from the graph's other rows; see ReadOptions\.direction"):
        load(tmp_path, files)


def test_the_format_option_beats_the_extensions_in_a_folder(tmp_path):
    graphs = load(tmp_path, {"a.csv": "x,y\n", "b.csv": "y,z\n", "README": "hello"}, input_format="edgelist")
    assert [graph.edges for graph in graphs] == [[("x", "y", {})], [("y", "z", {})]]


@pytest.mark.parametrize(("name", "header"), [("m.csv", "source,target\n"), ("m.edges", "")])
def test_a_node_number_may_be_written_as_a_real(tmp_path, name, header):
    (graph,) = load(tmp_path, {name: f"{header}1,2.0\n2,1.0\n2,1.5\n"}, direction="directed")
    assert [edge[:2] for edge in graph.edges] == [(1, 2), (2, 1), (2, "1.5")]
