import shutil

import pytest

import gedsearch
from tests.indexes import path_graph, small_graphs


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    index = gedsearch.open(tmp_path_factory.mktemp("sound") / "index.duckdb")
    index.add(small_graphs(6))
    index.matrix()
    index.knn(path_graph("outsider", 4), 2)
    index.close()
    return index


def test_a_sound_database_passes(sound):
    checked = sound.check()
    assert (checked.graphs, checked.problems) == (6, ())
    assert checked.node_maps == sound.sql("SELECT count(*) FROM _distances")[0][0] > 10


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        ("UPDATE _distances SET upper = upper + 1 WHERE rowid = 3", "the node map from"),
        ("UPDATE _distances SET node_map = [0, 0, 0, 0] WHERE len(node_map) = 4", "one to one"),
        ("UPDATE _distances SET node_map = [9] || node_map[2:] WHERE len(node_map) > 0", "one to one"),
        ("UPDATE _distances SET lower = upper + 1", "empty or negative"),
        ("INSERT INTO _distances FROM _distances LIMIT 1", "stored twice"),
        ("DELETE FROM _queries", "unknown graphs"),
        ("DELETE FROM _nodes WHERE rowid = 0", "wrong number of nodes"),
        ("UPDATE _edges SET target = 99 WHERE rowid = 0", "end at no node"),
        ("UPDATE _nodes SET label = (label + 1) % 2 WHERE rowid = 0", "not what was indexed"),
        ("DELETE FROM _edge_labels", "edges without attributes"),
        ("UPDATE _graphs SET name = 'same'", "names stored twice"),
        ("UPDATE _models SET definition = '{'", "damaged"),
        ("DROP VIEW graphs", "cannot be checked"),
    ],
)
def test_check_finds_damage(sound, index, damage, problem):
    shutil.copy(sound.path, index.path)
    index.sql(damage, write=True)
    assert problem in " ".join(index.check().problems)
