import duckdb
import pytest

import gedsearch
from gedsearch import GedsearchWarning, InputError
from tests.indexes import found, path_graph

TABLE = "name,mass,toxic,note,class\n007,1.5,true,café,01\n7,20,false,,2\n"
ROWS = [("007", 1.5, True, "café", "01"), ("7", 20, False, None, "2"), ("other", None, None, None, None)]
SELECT = "SELECT name, mass, toxic, note, class FROM graphs ORDER BY name"


@pytest.fixture
def filled(index):
    index.add([path_graph("007", 1), path_graph("7", 2), path_graph("other", 3)])
    return index


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        ("Assay, March\n\n" + TABLE.replace(",", ";").replace("1.5", "1,5")).encode(),
        TABLE.replace("name", "compound").encode(),
    ],
)
def test_a_table_is_read_however_it_was_saved(filled, tmp_path, saved):
    (tmp_path / "table.csv").write_bytes(saved)
    assert filled.annotate(tmp_path / "table.csv") == 2
    assert filled.sql(SELECT) == ROWS


def test_a_parquet_table_with_a_key_of_its_own(filled, tmp_path):
    with duckdb.connect() as client:
        client.sql("SELECT 4 AS rings, '7' AS code").write_parquet(str(tmp_path / "table.parquet"))
    filled.annotate(tmp_path / "table.parquet", key="code")
    assert filled.sql("SELECT name FROM graphs WHERE rings = 4") == [("7",)]


def test_new_columns_serve_where_and_a_changed_value_changes_the_answer(filled):
    filled.annotate({"7": {"mass": 1}, "other": {"mass": 9}})
    assert found(filled.knn("007", 1, where="mass > 5")) == [("other", 4)]
    gedsearch.open(filled.path).annotate({"7": {"Mass": 7.5, "class": "heavy"}})
    assert [(match.name, match.class_) for match in filled.knn("007", 1, where="mass > 5")] == [
        ("7", "heavy")
    ]
    assert filled.sql("SELECT mass FROM graphs ORDER BY name") == [(None,), (7.5,), (9,)]


def test_a_removed_graph_takes_its_values_along(filled):
    filled.annotate({"7": {"mass": 1}})
    filled.remove("7")
    filled.add(path_graph("7", 2))
    assert filled.sql("SELECT count(mass) FROM graphs") == [(0,)]


def test_a_column_may_have_any_name(filled):
    name = 'a"; DROP VIEW nodes; --\n'
    filled.annotate({"7": {name: "it's"}})
    assert filled.sql("FROM graphs WHERE name = '7'").to_dicts()[0][name] == "it's"
    assert filled.info()["annotations"] == [name]


def test_rows_of_unknown_graphs_are_reported(filled):
    with pytest.warns(GedsearchWarning, match="1 of 2 rows name no stored graph, such as 'x'"):
        assert filled.annotate({"7": {"mass": 1}, "x": {"mass": 2}}) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mass\nx,1\n", "no row names a stored graph"),
        ("name,mass\n7,1\n7,2\n", "table.csv:3: a second, different row"),
        ("name,class,n_nodes\n7,a,1\n", "'n_nodes' cannot be"),
        ("name,mass\n7,1,2\n", "table.csv:2: 3 fields"),
        ("name\n7\n", "no header"),
    ],
)
def test_a_bad_table_changes_nothing(filled, tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    before = filled.sql("FROM graphs")
    with pytest.raises(InputError, match=message):
        filled.annotate(tmp_path / "table.csv")
    assert filled.sql("FROM graphs") == before
