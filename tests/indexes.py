"""Small collections whose distances the oracle knows, and ways to run the command."""

import multiprocessing
import os
import random
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

from gedsearch import Graph
from gedsearch.store.database import Database
from tests import generators, oracle

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-c", "from gedsearch_cli import main; main()"]
# A time limit that has passed before any stage begins.
NO_TIME = 1e-9

# Deleting a node costs twice as much as inserting one.
LOPSIDED = {
    "nodes": {"delete": 2, "insert": 1, "substitute": {"compare": "equality", "attribute": "label"}},
    "edges": {"delete": 1, "insert": 1, "substitute": {"compare": "equality", "attribute": "label"}},
}


class LopsidedCosts(oracle.UnitCosts):
    def node_delete(self, attributes):
        return 2


def small_graphs(count, seed=0, prefix="g", directed=False):
    """Named out of order, so that the order of names is not that of positions."""
    rng = random.Random(seed)
    return [
        replace(
            generators.random_graph(rng, f"{prefix}{number:02}", 4, directed),
            class_="ab"[place % 2],
            split="test" if place % 3 == 0 else "train",
        )
        for place, number in enumerate(rng.sample(range(count), count))
    ]


def path_graph(name, size, **fields):
    nodes = {node: {"label": 0} for node in range(size)}
    return Graph(name, nodes, [(node, node + 1, {"label": 0}) for node in range(size - 1)], **fields)


_distances = {}


def true_distance(a, b, costs=oracle.UnitCosts):
    key = repr([(graph.nodes, graph.edges, graph.directed) for graph in (a, b)]), costs
    if key not in _distances:
        _distances[key] = oracle.distance(a, b, costs())
    return _distances[key]


def ranking(query, graphs, costs=oracle.UnitCosts):
    """Every graph's name and distance, nearest first."""
    return sorted(
        ((graph.name, true_distance(query, graph, costs)) for graph in graphs), key=lambda row: row[::-1]
    )


def found(matches):
    return [(match.name, match.distance) for match in matches]


def rows_in_file(index):
    """The cached pairs as another program sees them, without what this process keeps back."""
    with Database(index.path, 30).reading() as connection:
        return connection.execute("SELECT count(*) FROM distances").fetchall()[0][0]


def write_tve(path, graphs):
    lines = []
    for graph in graphs:
        lines.append(f"t # {graph.name}")
        lines += [f"v {node} {attributes['label']}" for node, attributes in graph.nodes.items()]
        lines += [f"e {u} {v} {attributes['label']}" for u, v, attributes in graph.edges]
    path.write_text("\n".join(lines) + "\n")
    return path


def start(*arguments, env=(), **popen):
    """The command in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], env=os.environ | dict(env), **pipes | popen)


def whole_suite():
    """Whether to run every seed of the slow tests, not only a fixed part."""
    return bool(os.environ.get("GEDSEARCH_SLOW"))


def in_fork(work, *arguments):
    """Starts `work` in a forked process, which costs no imports. Its exit code is 0 if it raises nothing."""
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments, daemon=True)
    process.start()
    return process


def exit_code(process, seconds=120):
    process.join(seconds)
    if process.is_alive():
        process.kill()
    return process.exitcode


@contextmanager
def searches():
    """Records the queries that the cache leaves to be searched."""
    from gedsearch.search import pipeline

    seen, rank = [], pipeline.rank

    def recording(candidates, query, names):
        seen.append(query)
        return rank(candidates, query, names)

    with mock.patch.object(pipeline, "rank", recording):
        yield seen
