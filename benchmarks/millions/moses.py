"""MOSES. `GEDSEARCH_RELEASED` names a checkout of the released commit, which is then timed as well."""

from __future__ import annotations

import gzip
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import gedsearch
from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import ALONE, check
from benchmarks.store import COMMAND, process

_FILES = {"moses-test": ["moses-test"], "moses": ["moses-test", "moses-train"]}
_GOALS = {"unit": "1,2,3,5,knn", "chem": "2.75,5.5,8.25,knn"}
_PROCESSES, _UNFILTERED = 7, 150
_WORKERS, _WORKER_MIB = 7, 440
_FPSIM2 = """
import os, statistics, sys, time
from FPSim2 import FPSim2Engine
from FPSim2.io import create_db_file
path, *queries = sys.argv[1:]
if not os.path.exists(path):
    molecules = ([line.strip(), number] for number, line in enumerate(sys.stdin))
    create_db_file(molecules, path, "smiles", "Morgan", {"radius": 2, "fpSize": 2048})
engine, seconds = FPSim2Engine(path), []
for query in queries:
    started = time.process_time()
    engine.top_k(query, 10, 0.0)
    seconds.append(time.process_time() - started)
print(statistics.median(seconds))
"""

# Seconds, by collection and goal.
_Times = dict[tuple[str, str], float]


def database(folder: Path, name: str) -> Path:
    path = folder / f"{name}.duckdb"
    if not path.exists():
        files = [public_data.path(f"data/{file}.csv.gz") for file in _FILES[name]]
        seconds, memory = process(*COMMAND, "index", *files, "--costs", "unit", "--db", path)
        print(f"Indexed {name} in {seconds:.0f} s and {memory:.0f} MiB\n")
    return path


def importing(folder: Path, n_queries: int) -> None:
    """The first release takes twenty minutes, and machines drift. So ours is timed before it and after."""
    files, versions = [public_data.path(f"data/{file}.csv.gz") for file in _FILES["moses"]], _versions()
    runs = []
    for version in ["this", "released", "this"] if "released" in versions else ["this"]:
        with tempfile.TemporaryDirectory() as scratch:
            command = [*_released_command(versions[version]), "index", *files, "--bonds", "aromatic"]
            runs.append((version, *process(*command, "--db", Path(scratch) / "moses", env=versions[version])))
    released = [seconds for version, seconds, _ in runs if version == "released"]
    rows = [[name, duration(taken), f"{peak:.0f}", _ratio(taken, *released)] for name, taken, peak in runs]
    markdown(["Indexing MOSES", "Time", "MiB", "Ratio"], rows)


def searching(folder: Path, n_queries: int) -> None:
    table = []
    for costs, goals in _GOALS.items():
        ours, released = _timed_versions(folder, costs, goals, n_queries)
        for goal in goals.split(","):
            part, whole = ([times[name, goal] for times in (ours, released) if times] for name in _FILES)
            figures = [duration(part[0]), _ratio(*part), duration(whole[0]), _ratio(*whole)]
            title = "10 nearest" if goal == "knn" else f"radius {goal}"
            table.append([f"`{costs}`", title, *figures, _ratio(part[0], whole[0])])
    markdown(["Costs", "Query", "`moses-test`", "Ratio", "MOSES", "Ratio", "Growth"], table)


def _timed_versions(folder: Path, costs: str, goals: str, n_queries: int) -> tuple[_Times, _Times]:
    """Ours are medians of several processes, which take turns on the collections since machines drift."""
    runs: dict[str, list[Any]] = {name: [] for name in _FILES}
    for _, name in product(range(_PROCESSES), _FILES):
        runs[name].append(_ask(database(folder, name), costs, goals, n_queries, None))
    ours, released, environment = {}, {}, _versions().get("released")
    for name, own in runs.items():
        others = [_ask(database(folder, name), costs, goals, n_queries, environment)] if environment else []
        for goal, (_, answers) in own[0].items():
            check(all(proven for proven, _ in answers), f"{name}, {goal}: not proven")
            check(all(each[goal][1] == answers for each in own + others), f"{name}, {goal}: not as released")
            ours[name, goal] = statistics.median(each[goal][0] for each in own)
            if others:
                released[name, goal] = others[0][goal][0]
    return ours, released


def unfiltered(folder: Path, n_queries: int) -> None:
    """A matrix gives every pair to the solver. A sample of like size is what the filters must tell apart."""
    index, n_matches = gedsearch.open(database(folder, "moses")), 0
    for query in map(gedsearch.from_smiles, _queries(min(5, n_queries))):
        near = ", ".join(f"'{match.name}'" for match in index.knn(query, _UNFILTERED // 3, **ALONE))
        alike = f"n_nodes = {len(query.nodes)} AND n_edges = {len(query.edges)}"
        sample = f"SELECT name FROM graphs WHERE {alike} ORDER BY md5(name) LIMIT {_UNFILTERED}"
        where = f"name IN ({near}) OR name IN ({sample})"
        matrix = index.matrix(query, where=where, time_limit=0, **ALONE)
        ranking = sorted(zip(matrix.distance[0].tolist(), matrix.targets, strict=True))
        for radius in (3, 5, 9, 13):
            found = [
                (match.distance, match.name) for match in index.range(query, radius, where=where, **ALONE)
            ]
            check(found == [row for row in ranking if row[0] <= radius], f"{query.name}, radius {radius}")
            n_matches += len(found)
    print(f"{n_matches:,} matches are those of the unfiltered search\n")


def processes(folder: Path, n_queries: int) -> None:
    moses, rows = database(folder, "moses"), []
    with tempfile.TemporaryDirectory() as scratch:
        examples = Path(scratch) / "examples.duckdb"
        gedsearch.open(examples).add(Path(__file__).parents[2] / "examples" / "molecules")
        for title, path, flags in (
            ("`knn` on `examples/`", examples, []),
            ("`knn` on MOSES", moses, []),
            ("`knn --memory 64` on MOSES", moses, ["--memory", 64]),
        ):
            # Each is asked once, or it would be a look-up.
            forget = "DELETE FROM _coverage; DELETE FROM _distances"
            with gedsearch.open(path) as index:
                index.sql(forget, write=True)
                index.range(gedsearch.from_smiles("CC"), 0, cache=False)
            command = [*COMMAND, "knn", "-k", 10, "--db", path, *flags, "--smiles"]
            seconds, memory = zip(
                *(process(*command, each) for each in _queries(min(9, n_queries))), strict=True
            )
            rows.append(
                [
                    title,
                    duration(statistics.median(seconds)),
                    f"{statistics.median(memory):.0f}",
                    f"{max(memory):.0f}",
                ]
            )
    taken, peak = process(*COMMAND, "check", "--memory", 256, "--db", moses)
    rows.append(["`check --memory 256` on MOSES", duration(taken), "", f"{peak:.0f}"])
    markdown(["Process", "Median time", "Median MiB", "Most MiB"], rows)


def on_dask(folder: Path, n_queries: int) -> None:
    """Dask kills a worker whose process grows beyond its limit."""
    import distributed
    import psutil

    index, queries = (
        gedsearch.open(database(folder, "moses")),
        list(map(gedsearch.from_smiles, _queries(n_queries))),
    )
    expected = index.knn(queries, 10, **ALONE), index.range(queries, 4, **ALONE)
    settings = {"n_workers": _WORKERS, "threads_per_worker": 1, "memory_limit": f"{_WORKER_MIB}MiB"}
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL, **settings
    ) as cluster:
        pids, peak = [nanny.pid for nanny in cluster.workers.values()], [0]

        def measure(*_: object) -> None:
            peak[0] = max(peak[0], *(psutil.Process(pid).memory_info().rss for pid in pids))

        options = gedsearch.Options(scheduler=cluster.scheduler_address, cache=False, progress=measure)
        check((index.knn(queries, 10, **options), index.range(queries, 4, **options)) == expected, "on Dask")
    whole = sum(path.stat().st_size for path in (folder / "moses.duckdb.shards").iterdir()) / 2**20
    print(
        f"{_WORKERS} workers took at most {peak[0] / 2**20:.0f} MiB each; the shards have {whole:.0f} MiB\n"
    )


def fingerprints(folder: Path, n_queries: int) -> None:
    if not (python := os.environ.get("GEDSEARCH_FPSIM2")):
        print("FPSim2 is absent: set GEDSEARCH_FPSIM2 to a Python that has it.\n")
        return
    command = [python, "-c", _FPSIM2, str(folder / "moses-test.h5"), *_queries(n_queries)]
    theirs = float(subprocess.check_output(command, input="\n".join(_molecules("moses-test")), text=True))
    ours = _ask(database(folder, "moses-test"), "unit", "knn", n_queries, None)["knn"][0]
    markdown(
        ["10 nearest in moses-test", "Median"], [["gedsearch", duration(ours)], ["FPSim2", duration(theirs)]]
    )


def _ratio(ours: float, theirs: float = 0) -> str:
    return f"{theirs / ours:.1f}" if theirs else ""


def _versions() -> dict[str, dict[str, str] | None]:
    """The environment of each."""
    released = os.environ.get("GEDSEARCH_RELEASED")
    return {"this": None} | ({"released": os.environ | {"PYTHONPATH": released}} if released else {})


def _released_command(environment: dict[str, str] | None) -> list[str]:
    if not environment:
        return COMMAND
    # A checkout has the command line in a folder of another name than its package.
    return [sys.executable, "-P", "-c", "from cli import main; main()"]


def _ask(path: Path, costs: str, goals: str, n_queries: int, environment: dict[str, str] | None) -> Any:
    command = [sys.executable, str(Path(__file__).with_name("ask.py")), str(path), costs, goals]
    return json.loads(subprocess.check_output([*command, *_queries(2 * n_queries)[::-1]], env=environment))


def _queries(count: int) -> list[str]:
    return [
        line.split()[0] for line in public_data.path("reference/moses-queries.smi").read_text().splitlines()
    ][:count]


def _molecules(file: str) -> list[str]:
    return gzip.decompress(public_data.path(f"data/{file}.csv.gz").read_bytes()).decode().split()[1:]
