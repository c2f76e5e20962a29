"""Range search under unit costs beside Nass and GSSBBB, unmodified. Each times itself, without loading."""

from __future__ import annotations

import ctypes
import gzip
import os
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import ALONE, check, collection, freeze_garbage, n_runs, timed, write_tve
from gedsearch.formats import read_graphs

# Nass draws its own queries from the collection, with the C library's generator.
_NASS_SEED, _NASS_QUERIES = 3123, 100
# GSSBBB takes about three seconds a query.
_GSSBBB_RADIUS, _GSSBBB_QUERIES = 9, 8


def beside_nass(folder: Path, n_queries: int) -> None:
    """It uses its precomputed index if `<collection>.idx` lies beside its binary."""
    if not (binary := os.environ.get("GEDSEARCH_NASS")):
        print("Nass is absent: set GEDSEARCH_NASS to its `nass` binary.\n")
        return
    rows, library = [], ctypes.CDLL(None)
    for name in ("aids-42k", "pubchem-22k"):
        index, their_index = collection(name), Path(binary).with_name(f"{name}.idx")
        names = [each for (each,) in index.sql("SELECT name FROM _graphs ORDER BY id")]
        library.srand(_NASS_SEED)
        queries = [index.graph(names[library.rand() % len(names)]) for _ in range(_NASS_QUERIES)]
        with tempfile.TemporaryDirectory() as scratch:
            files = [_unpacked(name, Path(scratch)), *([their_index] if their_index.exists() else [])]
            for radius in (1, 2, 3, 5):
                search, runs = partial(index.range, queries, radius, time_limit=0, **ALONE), []
                freeze_garbage()
                for _ in range(n_runs(radius)):
                    (found, seconds), report = timed(search), _run(binary, radius, *files)
                    # It leaves out each query itself.
                    n_matches = _figure("# total results:", report) + len(queries)
                    check(n_matches == len(found), f"{name}, radius {radius}")
                    runs.append((seconds, _figure("Processing time:", report)))
                ours, theirs = map(median, zip(*runs, strict=True))
                times = map(duration, (runs[0][0], ours, theirs))
                rows.append([name, len(files) > 1, radius, *times, f"{theirs / ours:.1f}"])
    markdown(["Collection", "Nass has its index", "Radius", "First run", "gedsearch", "Nass", "Ratio"], rows)


def beside_gssbbb(folder: Path, n_queries: int) -> None:
    if not (binary := os.environ.get("GEDSEARCH_GSSBBB")):
        print("GSSBBB is absent: set GEDSEARCH_GSSBBB to its `GraphSimilaritySearch` binary.\n")
        return
    index, ours, theirs = collection("aids-42k"), 0.0, 0.0
    queries = list(read_graphs([public_data.path("reference/aids-42k-queries.txt")]))[
        : min(n_queries, _GSSBBB_QUERIES)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        graphs, file = _unpacked("aids-42k", Path(scratch)), Path(scratch) / "query.txt"
        for query in queries:
            write_tve(file, [query])
            found, seconds = timed(lambda q=query: index.range(q, _GSSBBB_RADIUS, time_limit=0, **ALONE))
            report = _run(binary, file, graphs, _GSSBBB_RADIUS)
            check(_figure("Answer :", report) == len(found), f"matches of {query.name}")
            ours, theirs = ours + seconds, theirs + _figure("ElapsedTime :", report) / 1000
    row = [len(queries), duration(ours), duration(theirs), f"{theirs / ours:.1f}"]
    markdown([f"Queries on aids-42k, radius {_GSSBBB_RADIUS}", "gedsearch", "GSSBBB", "Ratio"], [row])


def _unpacked(name: str, folder: Path) -> Path:
    (folder / name).write_bytes(gzip.decompress(public_data.path(f"data/{name}.txt.gz").read_bytes()))
    return folder / name


def _run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), stderr=subprocess.STDOUT, text=True)


def _figure(label: str, report: str) -> float:
    return float(re.findall(rf"{re.escape(label)} ([\d.]+)", report)[-1])
