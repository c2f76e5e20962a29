from types import SimpleNamespace

import pytest

from benchmarks import public_data


@pytest.fixture(scope="session")
def public():
    """The module that finds the public data; skips the test without it."""
    if not public_data.available():
        pytest.skip("GEDSEARCH_DATA is not set")
    return public_data


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, with a database of the test's own; gives `code`, `out` and `err`."""
    from gedsearch_cli import main

    monkeypatch.setenv("GEDSEARCH_DB", str(tmp_path / "index.duckdb"))

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def index(tmp_path):
    """An index that has no file yet. It is the one that `run` uses."""
    import gedsearch

    return gedsearch.open(tmp_path / "index.duckdb")


@pytest.fixture
def no_small_search(monkeypatch):
    """Small pairs, which oracles can check, go to the ascent and its tree like all others."""
    from gedsearch.kernels import workspace

    def new_solver(*arguments, new_solver=workspace.new_solver):
        solver = new_solver(*arguments)
        solver.skips_small_search = True
        return solver

    monkeypatch.setattr(workspace, "new_solver", new_solver)
    monkeypatch.setattr(workspace, "_idle", [])


@pytest.fixture(params=["small search", "ascent"])
def either_solver(request):
    if request.param == "ascent":
        request.getfixturevalue("no_small_search")


@pytest.fixture
def many_shards(monkeypatch):
    """Up to five graphs to a shard, and a shard folder for any index in a file."""
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", 5)
    monkeypatch.setattr("gedsearch.store.sharding._STEP_BITS", 3)
    monkeypatch.setattr("gedsearch.store.collection._ELEMENTS_FOR_A_FOLDER", 16)
