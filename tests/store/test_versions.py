import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

import gedsearch
from gedsearch import DatabaseError
from gedsearch.store import schema
from tests.indexes import EXAMPLES, exit_code, found, in_fork, path_graph, searches

RELEASED = Path(__file__).with_name("released")


def unpack(version, path):
    path.write_bytes(gzip.decompress((RELEASED / f"version-{version}.duckdb.gz").read_bytes()))


@pytest.mark.parametrize("version", range(1, schema.latest_version() + 1))
def test_a_database_of_each_released_version_opens_with_its_cache(index, version):
    unpack(version, index.path)
    assert index.check().problems == ()
    with searches() as seen:
        cached = index.knn(EXAMPLES / "query.gxl", 3)
    assert seen == []
    assert found(cached) == found(index.knn(EXAMPLES / "query.gxl", 3, cache=False))
    assert index.add(EXAMPLES / "molecules").unchanged == 100
    assert index.info()["format_version"] == schema.latest_version()


@pytest.fixture
def next_version(tmp_path, monkeypatch):
    def release(script):
        (tmp_path / "next.sql").write_text(script)
        monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, tmp_path / "next.sql"])

    return release


@pytest.mark.parametrize("writable", [True, False])
def test_an_older_file_is_migrated_in_place_or_if_read_only_in_memory(index, next_version, writable):
    index.add(path_graph("a", 2))
    index.path.chmod(0o644 if writable else 0o444)
    before = index.path.read_bytes()
    next_version("CREATE VIEW sizes AS SELECT name, n_nodes FROM _graphs")
    assert index.sql("FROM sizes") == [("a", 2)]
    assert found(index.knn("a")) == [("a", 0)]
    assert (index.path.read_bytes() != before) == writable


def test_a_migration_that_fails_changes_nothing(index, next_version):
    index.add(path_graph("a", 2))
    before = index.path.read_bytes()
    next_version("DELETE FROM _graphs; SELECT error('broken')")
    with pytest.raises(duckdb.Error, match="broken"):
        index.info()
    assert index.path.read_bytes() == before


def newer(path):
    gedsearch.open(path).add(path_graph("a", 2))
    with duckdb.connect(path) as client:
        client.execute("UPDATE _gedsearch SET format_version = 99")


def other_duckdb(path):
    with duckdb.connect(path) as client:
        client.execute("CREATE TABLE graphs AS SELECT 1")


def other_duckdb_with_a_log(path):
    def crash():
        duckdb.connect(path).execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE graphs AS SELECT 1")

    assert exit_code(in_fork(crash)) == 0
    assert Path(f"{path}.wal").exists()


def sqlite(path):
    with closing(sqlite3.connect(path)) as client:
        client.execute("CREATE TABLE graphs (name)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (newer, "format version 99.*Upgrade"),
        (other_duckdb, "not a gedsearch database"),
        (other_duckdb_with_a_log, "not a gedsearch database"),
        (sqlite, "not a gedsearch database"),
        (lambda path: path.write_text("name,class\n" * 2000), "not a gedsearch database"),
        (Path.touch, "not a gedsearch database"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_and_left_untouched(index, tmp_path, make, message):
    make(index.path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    calls = (index.info, index.check, lambda: index.add(path_graph("b", 2)), lambda: index.remove("a"))
    for call in (*calls, lambda: index.knn("a"), lambda: index.sql("SELECT 1", write=True)):
        with pytest.raises(DatabaseError, match=message):
            call()
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_truncated_file_is_reported_as_an_error_of_ours(index):
    index.add(EXAMPLES / "molecules")
    index.path.write_bytes(index.path.read_bytes()[:100_000])
    with pytest.raises(DatabaseError, match=r"index.duckdb"):
        index.knn("aspirin")
