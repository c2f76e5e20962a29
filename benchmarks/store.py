"""What the store costs: indexing, and a whole process.

python -m benchmarks.store [indexing] [process]
"""

from __future__ import annotations

import argparse
import gzip
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gedsearch
from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.parts import parse_parts

COMMAND = [sys.executable, "-c", "from gedsearch_cli import main; main()"]
# A child's peak memory starts at its parent's, so it needs a small parent.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def aids() -> Path:
    return public_data.path("data/aids-42k.txt.gz")


def blocks_of_aids() -> list[list[str]]:
    """Each graph's `v` and `e` lines."""
    text = gzip.decompress(aids().read_bytes()).decode()
    return [block.strip().splitlines()[1:] for block in ("\n" + text).split("\nt ")[1:]]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def process(*command: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """A process's seconds and peak MiB."""
    taken, peak = subprocess.check_output(
        [sys.executable, "-c", _LAUNCHER, *map(str, command)], env=env
    ).split()
    return float(taken), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def indexing(folder: Path) -> None:
    import networkx as nx

    ours = seconds(lambda: gedsearch.open(folder / "timed.duckdb").add(aids()))
    graphs, theirs = [], 0.0
    for block in blocks_of_aids():
        rows = [line.split() for line in block]
        nodes = [(int(row[1]), {"label": row[2]}) for row in rows if row[0] == "v"]
        edges = [(int(row[1]), int(row[2]), {"label": row[3]}) for row in rows if row[0] == "e"]
        started = time.perf_counter()
        graphs.append(nx.Graph())
        graphs[-1].add_nodes_from(nodes)
        graphs[-1].add_edges_from(edges)
        theirs += time.perf_counter() - started
    row = [duration(ours), duration(theirs), f"{theirs / ours:.1f}"]
    markdown(
        ["Indexing aids-42k from its file", "Building its graphs in NetworkX from parsed lists", "Ratio"],
        [row],
    )


def whole_process(folder: Path) -> None:
    index = gedsearch.open(folder / "process.duckdb")
    index.add(public_data.unpacked("iam-mutagenicity"), costs="chem")
    # Small molecules are easy queries; each is asked once, and then again as a look-up.
    names = [
        name for (name,) in index.sql("SELECT name FROM graphs WHERE n_nodes = 12 ORDER BY name LIMIT 8")
    ]
    process(*COMMAND, "knn", names.pop(), "--db", index.path)
    times: dict[str, list[float]] = {"imports alone": [], "knn": [], "knn again": []}
    for name in names:
        times["imports alone"].append(process(sys.executable, "-c", "import numba, duckdb, typer")[0])
        for kind in ("knn", "knn again"):
            times[kind].append(process(*COMMAND, "knn", name, "--db", index.path)[0])
    medians = {kind: statistics.median(measured) for kind, measured in times.items()}
    rows = [
        [kind, duration(each), f"{each / medians['imports alone']:.2f}"] for kind, each in medians.items()
    ]
    markdown(["Process", "Median time", "Ratio"], rows)


PARTS = {"indexing": indexing, "process": whole_process}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    arguments = parse_parts(parser, PARTS)
    for part in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))


if __name__ == "__main__":
    main()
