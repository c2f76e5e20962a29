"""The shard folder, made to appear for a few small graphs."""

import os
import shutil
import signal
from dataclasses import replace

import pytest

import gedsearch
from gedsearch import GedsearchWarning
from gedsearch.store import array_files
from gedsearch.store.shard_folder import ShardFolder
from tests.indexes import LOPSIDED, exit_code, in_fork, small_graphs

GRAPHS, QUERIES = small_graphs(22), small_graphs(3, seed=1, prefix="q")


@pytest.fixture
def folder(index, many_shards):
    index.add(GRAPHS)
    return index.path.with_name(f"{index.path.name}.shards")


def answers(index, **options):
    options["cache"] = False
    return index.knn(QUERIES, 4, **options), index.range(QUERIES, 4, where="class = 'a'", **options)


def expected(graphs):
    index = gedsearch.open()
    index.add(graphs)
    return answers(index)


def files(folder):
    return {path.name: path.stat().st_ino for path in folder.iterdir()}


def test_an_import_writes_all_that_a_search_needs(index, folder, monkeypatch):
    right, written = expected(GRAPHS), files(folder)
    assert len(written) == 1 + 2 * 7
    for builder in (
        "store.rows.catalog_arrays",
        "store.rows.pack_arrays",
        "search.folded_shards._fold_and_sign",
    ):
        monkeypatch.setattr(f"gedsearch.{builder}", lambda *_: pytest.fail("it was built again"))
    assert answers(gedsearch.open(index.path)) == right
    # Other weights on the same labels.
    assert answers(gedsearch.open(index.path), costs=LOPSIDED) != right
    assert files(folder) == written


def test_a_change_replaces_only_the_catalog_and_its_own_shard(index, folder):
    new = replace(QUERIES[0], name="new")
    for change, graphs in (
        (lambda: index.add(new), [*GRAPHS, new]),
        (lambda: index.remove(GRAPHS[8].name), [*GRAPHS[:8], *GRAPHS[9:], new]),
    ):
        before = files(folder)
        change()
        assert len(files(folder).items() - before.items()) == len(before.items() - files(folder).items()) == 3
        assert answers(gedsearch.open(index.path)) == expected(graphs)
    index.remove(where="true")
    assert not folder.exists()


def test_the_database_file_alone_is_a_whole_backup_and_a_newer_folder_does_not_spoil_it(
    index, folder, tmp_path
):
    shutil.copy(index.path, tmp_path / "backup.duckdb")
    assert answers(gedsearch.open(tmp_path / "backup.duckdb")) == expected(GRAPHS)
    index.add(
        [replace(graph, name=old.name) for graph, old in zip(QUERIES, GRAPHS, strict=False)], replace=True
    )
    shutil.copy(tmp_path / "backup.duckdb", index.path)
    assert answers(gedsearch.open(index.path)) == expected(GRAPHS)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-64] ^= 1
    path.unlink()
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage", [flip_a_bit, os.unlink, lambda path: os.truncate(path, 100), lambda path: os.truncate(path, 0)]
)
def test_a_search_rebuilds_damaged_and_missing_files(index, folder, damage):
    index.close()
    sound = {
        path: {name: each.copy() for name, each in array_files.read(path).items()}
        for path in folder.iterdir()
    }
    for path in sound:
        damage(path)
        assert array_files.read(path) is None
    assert answers(index) == expected(GRAPHS)
    for path, arrays in sound.items():
        assert all((array == arrays[name]).all() for name, array in array_files.read(path).items())


def test_check_finds_and_repairs_damage_that_leaves_no_trace_in_the_time_of_a_file(index, folder):
    path = max(folder.iterdir())
    modified = path.stat().st_mtime
    flip_a_bit(path)
    os.utime(path, (modified, modified))
    with pytest.warns(GedsearchWarning, match="1 damaged file"):
        assert index.check().problems == ()
    assert array_files.read(path, verify=True)


def test_check_finds_a_sound_file_of_other_graphs(index, folder):
    first, second = sorted(
        path for path in folder.iterdir() if len(array_files.read(path).get("directed", ())) == 5
    )[:2]
    first.unlink()
    shutil.copy2(second, first)
    assert "delete that folder" in index.check().problems[0]


@pytest.mark.parametrize("n_written", range(3))
def test_a_kill_while_the_shards_are_written_loses_nothing(index, folder, n_written):
    def add():
        publish, left = ShardFolder._publish, iter(range(n_written, -1, -1))

        def or_die(*arguments):
            if not next(left):
                os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
            publish(*arguments)

        ShardFolder._publish = or_die
        index.add(QUERIES)

    assert exit_code(in_fork(add)) == -signal.SIGKILL
    assert answers(index) == expected([*GRAPHS, *QUERIES])
    [draft] = folder.glob("*.v[0-9].*")
    os.utime(draft, (0, 0))
    assert index.check().problems == ()
    assert not draft.exists()


def test_a_read_only_database_is_searched_without_a_folder(index, folder):
    index.close()
    shutil.rmtree(folder)
    index.path.chmod(0o444)
    assert answers(index, memory=1e-6) == expected(GRAPHS)
    assert not folder.exists()


def test_the_files_are_as_private_as_the_database_and_those_of_others_are_left_alone(index, folder):
    shutil.rmtree(folder)
    folder.mkdir()
    (folder / "notes.txt").touch(0o600)
    index.path.chmod(0o600)
    index.add(QUERIES)
    n_shards = len(index._session.collection().pack.shards)
    assert [path.stat().st_mode & 0o777 for path in folder.iterdir()] == [0o600] * (2 + 2 * n_shards)


def test_names_are_found_and_ordered_as_python_orders_them(index, many_shards):
    names = ["é", "z", "Z", "\U0001f600", "\uffee", "a b", "a", "10", "9"]
    index.add([replace(GRAPHS[0], name=name) for name in names])
    assert [match.name for match in index.knn("é", 8)] == sorted(names)[:8]
    assert [name in index for name in (*names, "", "b", "\U0001f601", 9)] == [True] * 9 + [False] * 4
