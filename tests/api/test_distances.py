import csv
import itertools
import math
import random
from unittest import mock

import networkx as nx
import pandas as pd
import pytest

import gedsearch
from gedsearch import GedsearchWarning, Graph, InputError
from gedsearch.formats import chemistry
from tests import generators, oracle
from tests.indexes import EXAMPLES, NO_TIME, small_graphs, true_distance

CHAINS = [("C" * a, "C" * b) for a in range(1, 13) for b in range(1, 13)]


def chain_table(path):
    path.write_text("id,a,b\n" + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate([("C", "?"), *CHAINS])))
    return path


@pytest.mark.parametrize("seed", range(12))
def test_each_row_has_the_oracles_distance_and_a_node_map_that_costs_it(seed):
    rng = random.Random(seed)
    costs = generators.RandomCosts(rng)
    graphs = [
        generators.random_graph(rng, "g", 4, directed=seed % 3 == 0) for _ in range(rng.choice([4, 30]))
    ]
    pairs = [(rng.choice(graphs), rng.choice(graphs)) for _ in range(40)]
    at_most = rng.choice([None, 0, 1.1, 3])
    rows = gedsearch.distances(iter(pairs), costs=costs.model, at_most=at_most, threads=1 + seed % 2)
    for (a, b), row in zip(pairs, rows, strict=True):
        truth = oracle.distance(a, b, costs)
        assert row.lower - 1e-9 <= truth <= row.distance + 1e-9
        assert row.exact or at_most < row.lower
        kept = {u: v for u, v in row.node_map if u is not None and v is not None}
        assert oracle.price(a, b, kept, costs) == pytest.approx(row.distance)
    assert (rows.n_rows, rows.n_errors, rows.n_unproven) == (40, 0, 0)


def test_graphs_with_labels_that_never_recur_are_priced_pair_by_pair():
    rng = random.Random(0)
    graphs = [Graph("", {n: {"x": rng.random(), "y": 0.0} for n in range(12)}) for _ in range(30)]
    pairs = [(graphs[0], other) for other in graphs]
    assert [row.distance for row in gedsearch.distances(pairs)] == pytest.approx(
        [gedsearch.distance(a, b).distance for a, b in pairs]
    )


def test_an_endless_list_is_read_only_as_far_as_it_is_asked_for():
    endless = ((nx.path_graph(2), nx.path_graph(2 + n % 3)) for n in itertools.count())
    assert [row.distance for row in itertools.islice(gedsearch.distances(endless), 99)] == [0, 2, 4] * 33


@pytest.mark.parametrize("room", [0, 2000, 10**7])
def test_each_distinct_text_is_read_once_however_few_graphs_fit_in_memory(monkeypatch, room):
    monkeypatch.setattr("gedsearch.api.pair_graphs._BYTES_IN_MEMORY", room)
    with mock.patch.object(chemistry, "smiles_structures", wraps=chemistry.smiles_structures) as parse:
        rows = list(gedsearch.distances(CHAINS * 3, costs="mces"))
    assert [row.distance for row in rows] == [abs(len(a) - len(b)) for a, b in CHAINS * 3]
    assert sum(len(call.args[0]) for call in parse.call_args_list) == 12


def test_a_bad_row_has_an_error_and_costs_no_other(tmp_path):
    (tmp_path / "broken.gxl").write_text("<gxl><graph")
    plain, arrow = nx.path_graph(2), gedsearch.from_smiles("CC").to_networkx().to_directed()
    bad = {
        "malformed SMILES": "C1CC",
        "impossible SMILES": "C(C)(C)(C)(C)C",
        "no graph is given": "",
        "no file and no SMILES": "missing.gxl",
        "broken.gxl": tmp_path / "broken.gxl",
        "holds 100 graphs": EXAMPLES / "molecules",
        "expected a path": math.nan,
        "'chem'": plain,
        "is directed": arrow,
    }
    pairs = [pair for each in bad.values() for pair in (("CC", each), ("CC", "CO"))]
    rows = gedsearch.distances([*pairs, ("CC",), "CO"], costs="chem")
    for cause in bad:
        assert cause in next(rows).error
        assert next(rows) == gedsearch.PairDistance(5.5, 5.5, True, None, None, ())
    assert ["is no pair" in row.error for row in rows] == [True, True]
    assert rows.n_errors == len(bad) + 2


def test_graphs_that_cannot_be_priced_against_each_other_fail_only_together():
    flat, solid = (Graph("", {0: {"at": point}}) for point in ([0.0, 0.0], [0.0, 0.0, 1.0]))
    nodes = {"insert": 1, "delete": 1, "substitute": {"compare": "euclidean", "attribute": "at"}}
    costs = {"nodes": nodes, "edges": {"insert": 1, "delete": 1, "substitute": 0}}
    rows = gedsearch.distances([(flat, flat), (flat, solid), (solid, solid)], costs=costs)
    assert [row.distance for row in rows] == [0, None, 0]


def test_costs_are_detected_past_rows_without_a_graph():
    rows = gedsearch.distances([("?", "?")] * 70 + [("CC", "CO")])
    assert (rows.costs, list(rows)[-1].distance) == ("chem", 5.5)


def test_a_smiles_meets_a_file_in_a_kekule_form_as_in_distance():
    file, smiles = EXAMPLES / "molecules/aspirin.gxl", "CC(=O)Oc1ccccc1C(=O)O"
    [row] = gedsearch.distances([(smiles, file)])
    assert row.distance == gedsearch.distance(gedsearch.from_smiles(smiles), file).distance < 5


def test_a_row_out_of_time_is_counted_and_keeps_true_bounds():
    a, b = nx.petersen_graph(), nx.circular_ladder_graph(5)
    rows = gedsearch.distances([(a, b), (a, b.copy()), (b, a)], time_limit=NO_TIME)
    assert all(row.lower <= 8 <= row.distance and not row.exact for row in rows)
    assert rows.n_unproven == 3


def test_a_named_method_gives_its_own_bounds():
    pairs = list(itertools.product(small_graphs(4), repeat=2))
    assert [row.distance for row in gedsearch.distances(pairs, method="bp")] == [
        gedsearch.distance(a, b, method="bp").distance for a, b in pairs
    ]


def test_an_index_lends_its_names_costs_and_conventions(index):
    index.add(
        gedsearch.from_smiles("c1ccccc1", "benzene"),
        costs="unit",
        reading=gedsearch.ReadOptions(hydrogens="add"),
    )
    rows = index.distances([("benzene", "C1=CC=CC=C1"), ("Cc1ccccc1", "benzene"), ("benzol", "benzene")])
    assert [row.distance for row in rows] == [0, 7, None]


def test_a_data_frame_gives_its_rows():
    frame = pd.DataFrame({"a": ["CC", "CCC"], "b": ["CC", "CC"]})
    assert [row.distance for row in gedsearch.distances(frame, costs="mces")] == [0, 1]


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_an_interrupted_file_is_continued_without_scoring_a_row_twice(tmp_path, name):
    table, output, whole = chain_table(tmp_path / "in.csv"), tmp_path / name, tmp_path / f"whole-{name}"
    gedsearch.distances(table).save(whole)

    def interrupt(task, done, total):
        if task == "Scoring pairs" and done > 32:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gedsearch.distances(table, progress=interrupt).save(output)
    with output.open("a") as file:
        file.write("half a ro")
    steps = []
    rows = gedsearch.distances(table, progress=lambda task, *step: steps.append(step))
    rows.save(output)
    assert steps[0] == (32, 145)
    assert (rows.n_rows, rows.n_errors) == (145, 1)
    assert output.read_bytes() == whole.read_bytes()
    assert {file.name for file in tmp_path.iterdir()} == {"in.csv", name, whole.name}


@pytest.mark.parametrize("change", [{"costs": "mces"}, {"at_most": 0}, {"columns": "b,a"}, {}])
def test_a_file_of_other_pairs_or_options_is_begun_anew(tmp_path, change):
    table, output = chain_table(tmp_path / "in.csv"), tmp_path / "out.csv"
    with pytest.raises(ZeroDivisionError):
        gedsearch.distances(table, progress=lambda task, done, total: 1 / (done <= 32)).save(output)
    if not change:
        table.write_text(table.read_text().replace("1,C,C", "1,C,N"))
    with pytest.warns(GedsearchWarning, match="begun anew"):
        gedsearch.distances(table, **change).save(output)
    gedsearch.distances(table, **change).save(tmp_path / "whole.csv")
    assert output.read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [("in.csv", "itself"), ("out.npy", r"\.csv or"), ("no/out.csv", "cannot write")]
)
def test_an_output_that_cannot_be_used_is_refused_and_the_table_is_kept(tmp_path, name, cause):
    before = chain_table(tmp_path / "in.csv").read_text()
    with pytest.raises(InputError, match=cause):
        gedsearch.distances(tmp_path / "in.csv").save(tmp_path / name)
    assert (tmp_path / "in.csv").read_text() == before


def test_the_inputs_columns_are_kept_as_text_under_names_of_their_own(tmp_path):
    (tmp_path / "in.csv").write_text("a,b,distance,note\nCCC,CCCC,-1e-3,=1+1\n")
    gedsearch.distances(tmp_path / "in.csv", costs="mces", normalize="second").save(tmp_path / "out.csv")
    [row] = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert list(row) == [
        "a",
        "b",
        "distance_input",
        "note",
        "distance",
        "lower",
        "exact",
        "normalized",
        "error",
    ]
    assert list(row.values())[2:] == ["-1e-3", "'=1+1", "1.0", "1.0", "true", str(1 / 3), ""]


@pytest.mark.parametrize("stored", [False, True])
def test_one_distance_stops_beyond_at_most_with_a_true_lower_bound(index, stored):
    graphs = small_graphs(8)
    index.add(graphs)
    for a, b in itertools.combinations(graphs, 2):
        truth = true_distance(a, b)
        for at_most in (max(0, truth - 1), truth):
            found = index.distance(a, b.name if stored else b, at_most=at_most)
            assert found.lower == found.distance == truth or at_most < found.lower <= truth <= found.distance


def test_at_most_spares_the_proof_of_a_distant_pair():
    a, b = (nx.gnm_random_graph(40, edges, seed=0) for edges in (200, 300))
    found = gedsearch.distance(a, b, at_most=10, time_limit=0)
    assert 10 < found.lower < found.distance


@pytest.mark.parametrize(
    "options", [{"at_most": -1}, {"normalize": "mean"}, {"columns": "a,b"}, {"pinned": [1]}]
)
def test_a_wrong_option_is_refused_at_once(options):
    with pytest.raises(InputError, match=next(iter(options))):
        gedsearch.distances([("C", "C")], **options)
