import csv
import io
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from gedsearch_cli import main

import gedsearch

MOLECULES = Path(__file__).parents[2] / "examples" / "molecules"
NAMES = ("caffeine", "theobromine", "xanthine", "glycine")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GEDSEARCH_DB", raising=False)
    for name in NAMES:
        shutil.copy(MOLECULES / f"{name}.gxl", tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        output = capsys.readouterr()
        assert stop.value.code == status, output.err
        return output

    return run


def texts(file):
    return [element.text for element in ElementTree.parse(file).iterfind(".//{*}text")]


def test_explain_lists_edits_that_add_up_in_every_format(run):
    command = "explain caffeine.gxl theobromine.gxl"
    found = json.loads(run(f"{command} --format json").out)
    assert (found["distance"], found["exact"]) == (3.575, True)
    expected = [("delete", "edge", 0.825), ("delete", "node", 2.75)]
    assert [(edit["operation"], edit["element"], edit["cost"]) for edit in found["edits"]] == expected
    rows = csv.DictReader(io.StringIO(run(f"{command} --format csv").out))
    assert [row["words"] for row in rows] == [edit["words"] for edit in found["edits"]]
    assert run(command).out.endswith(f"{found['edits'][1]['words']}\ndistance 3.575\n")


def test_stored_graphs_are_explained_and_drawn_by_name(run):
    run("index . --costs unit")
    assert run("explain caffeine xanthine --plot why.svg").out.endswith("distance 6\n")
    assert {"caffeine", "xanthine", "deleted"} <= set(texts("why.svg"))


@pytest.mark.parametrize("search", ["knn caffeine -k 2", "range caffeine --radius 4"])
def test_a_search_draws_its_answer_also_from_the_cache(run, search):
    run("index .")
    for file in ("first.svg", "again.svg"):
        run(f"{search} --plot {file}")
        assert [text for text in texts(file) if text in NAMES] == ["caffeine", "caffeine", "theobromine"]
        assert "distance 3.575" in texts(file)


def test_a_picture_of_too_many_graphs_says_what_it_leaves_out(tmp_path):
    index = gedsearch.open()
    index.add(gedsearch.Graph(f"g{n:02}", {0: {}}) for n in range(40))
    with pytest.warns(gedsearch.GedsearchWarning, match="only the first 36 graphs"):
        assert len(index.range("g00", 0, plot=tmp_path / "many.svg")) == 40
    assert texts(tmp_path / "many.svg").count("distance 0") == 35


def test_a_bad_picture_name_is_refused_before_any_search(run):
    assert "must end in .svg or .png" in run("knn absent --plot out.jpg", status=1).err


def test_costs_lists_every_preset_with_its_values(run):
    chem = next(row for row in json.loads(run("costs --format json").out) if row["name"] == "chem")
    assert (chem["node_insert_delete"], chem["edge_substitute"]) == ("2.75", "0.825 if valence differs")
    assert "16.5 if type differs, else 0.75 * Levenshtein(sequence)" in run("costs").out
    assert "did you mean 'protein'" in run("costs show protien", status=1).err


def test_a_shown_preset_can_be_edited_and_never_reuses_the_old_distances(run):
    run("index .")
    shown = run("costs show chem").out
    for text, expected in ((shown, 3.575), (shown.replace("2.75", "2"), 2.825)):
        Path("my.toml").write_text(text)
        assert (
            json.loads(run("knn caffeine -k 2 --costs my.toml --format json").out)[1]["distance"] == expected
        )
