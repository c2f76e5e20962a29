"""Listed pairs: MCES beside myopic-mces, the learned benchmarks beside A*-BMao, and ten times the rows."""

from __future__ import annotations

import csv
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from itertools import groupby, product
from pathlib import Path
from statistics import median

import gedsearch
from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import ALONE, check, freeze_garbage, timed, write_tve
from benchmarks.store import COMMAND, process
from gedsearch import Graph
from gedsearch.formats import chemistry, read_graphs

_THRESHOLD, _ROUNDS = 10, 5
# Run by the peer's own Python. It prints its distance and seconds for each row.
_MYOPIC = """
import csv, json, sys
from myopic_mces.myopic_mces import MCES
options = dict(threshold=int(sys.argv[2]), solver="PULP_CBC_CMD", solver_options=dict(msg=False, threads=1))
print(json.dumps([MCES(a, b, **options)[1:3] for a, b, *_ in list(csv.reader(open(sys.argv[1])))[1:]]))
"""


def mces(_: int) -> None:
    table, lines = public_data.path("reference/mces-pairs.csv"), []
    list(gedsearch.distances([("CCO", "c1ccccc1")], costs="mces"))
    for at_most in (_THRESHOLD, None):
        stream = gedsearch.distances(table, costs="mces", at_most=at_most, **ALONE)
        rows, ours = timed(stream.to_table)
        for _, _, published, kind, distance, lower, exact, _ in rows:
            is_right = (
                (distance, exact) == (float(published), True)
                if kind == "exact"
                else distance >= float(published)
            )
            check(is_right and (kind == "exact" or lower >= _THRESHOLD), f"MCES: {distance}, not {published}")
        line = [
            f"At most {at_most}" if at_most else "None",
            f"{len(rows) - stream.n_unproven} of {len(rows)}",
            duration(ours),
            "",
            "",
        ]
        if at_most and (python := os.environ.get("GEDSEARCH_MYOPIC_MCES")):
            peer = json.loads(
                subprocess.check_output([python, "-c", _MYOPIC, table, str(at_most)]).splitlines()[-1]
            )
            capped = [min(row[5], at_most) for row in rows]
            check(capped == [min(round(distance, 6), at_most) for distance, _ in peer], "myopic-mces differs")
            theirs = sum(seconds for _, seconds in peer)
            line[-2:] = duration(theirs), f"{theirs / ours:.0f}"
        lines.append(line)
    markdown(["Threshold", "Decided", "gedsearch", "myopic-mces", "Ratio"], lines)
    distinct, parse = {smiles for row in rows for smiles in row[:2]}, chemistry.rdkit().MolFromSmiles
    seconds = timed(lambda: list(map(parse, distinct)))[1]
    print(f"RDKit alone parses the {len(distinct)} SMILES in {duration(seconds)}\n")


def learned(_: int) -> None:
    folder, lines = public_data.unpacked("ml-benchmarks"), []
    known = sorted(public_data.reference("ml-pairs.csv"), key=lambda row: row["graph_a"])
    for name, group in groupby(known, key=lambda row: row["graph_a"].partition("/")[0]):
        rows = list(group)
        pairs = [(folder / row["graph_a"], folder / row["graph_b"]) for row in rows]
        found, seconds = timed(lambda pairs=pairs: list(gedsearch.distances(pairs, costs="unit", **ALONE)))
        gaps = [each.distance - float(row["published"]) for row, each in zip(rows, found, strict=True)]
        for row, each in zip(rows, found, strict=True):
            published = float(row["published"])
            check(
                each.lower <= published and (row["kind"] != "exact" or each.distance >= published), str(row)
            )
        counts = sum(gap < 0 for gap in gaps), gaps.count(0), sum(gap > 0 for gap in gaps)
        lines.append(
            [name, rows[0]["kind"], len(rows), sum(each.exact for each in found), *counts, duration(seconds)]
        )
    markdown(["Set", "Published", "Pairs", "Proven", "Below", "Equal", "Above", "Time"], lines)


def train_by_test(_: int) -> None:
    folder = public_data.unpacked("ml-benchmarks") / "AIDS"
    train, test = (sorted((folder / split).glob("*.json")) for split in ("train", "test"))
    graphs = list(product(*(list(read_graphs(paths)) for paths in (train, test))))

    def indexed() -> gedsearch.Index:
        index = gedsearch.open()
        index.add(folder)
        return index

    def matrix(index: gedsearch.Index) -> gedsearch.Matrix:
        return index.matrix([path.stem for path in train], where="split = 'test'", **ALONE)

    index = indexed()
    first = matrix(index)
    check(bool(first.exact.all()), "AIDS: a pair is not proven")
    distances = first.distance[:, [first.targets.index(path.stem) for path in test]].ravel().tolist()
    with tempfile.TemporaryDirectory() as scratch:
        table, output = Path(scratch, "pairs.csv"), Path(scratch, "distances.csv")
        _write_pairs(table, list(product(train, test)))
        ways: dict[str, Callable[[], object]] = {
            "`distances`, of loaded graphs": lambda: [
                row.distance for row in gedsearch.distances(graphs, **ALONE) if row.exact
            ],
            "`matrix`, of a loaded index": lambda: matrix(index),
            "`distances`, from files to a CSV file": lambda: gedsearch.distances(table, **ALONE).save(output),
            "`matrix`, from files to a CSV file": lambda: matrix(indexed()).save(Path(scratch, "matrix.csv")),
        }
        freeze_garbage()
        rounds = [[timed(way) for way in ways.values()] for _ in range(_ROUNDS)]
        check(rounds[0][0][0] == _distances_in(output) == distances, "AIDS: the list differs from the matrix")
        times = dict(
            zip(ways, (median(s for _, s in runs) for runs in zip(*rounds, strict=True)), strict=True)
        )
        theirs = None
        if binary := os.environ.get("GEDSEARCH_BMAO"):
            theirs = times["A*-BMao, pair mode, without loading"] = _bmao(
                binary, graphs, distances, Path(scratch)
            )
        lines = [[way, duration(own), f"{theirs / own:.1f}" if theirs else ""] for way, own in times.items()]
        markdown([f"{len(graphs):,} pairs", "Time", "A*-BMao's over it"], lines)
        lines = []
        for copies in (1, 10):
            _write_pairs(table, list(product(train, test)) * copies)
            seconds, memory = process(
                *COMMAND, "pairs", table, "-o", output, "--threads", 1, "--db", Path(scratch, "none")
            )
            again = _distances_in(output)
            check(again == distances * copies, "AIDS: the command differs")
            lines.append([f"{len(again):,}", duration(seconds), f"{memory:.0f} MiB"])
        markdown(["Rows", "Whole process", "Memory"], lines)


def _distances_in(output: Path) -> list[float]:
    """The proven ones."""
    return [
        float(row["distance"])
        for row in csv.DictReader(output.read_text().splitlines())
        if row["exact"] == "true"
    ]


def _write_pairs(table: Path, pairs: list[tuple[Path, Path]]) -> None:
    with table.open("w", newline="") as file:
        csv.writer(file).writerows(pairs)


def _bmao(binary: str, pairs: list[tuple[Graph, Graph]], distances: list[float], scratch: Path) -> float:
    firsts, seconds = zip(*pairs, strict=True)
    write_tve(scratch / "a.txt", firsts)
    write_tve(scratch / "b.txt", seconds)
    command = [binary, "-d", scratch / "a.txt", "-q", scratch / "b.txt", "-m", "pair", "-g"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    check(list(map(float, printed.split("*** GEDs ***")[1].split())) == distances, "AIDS: A*-BMao differs")
    return int(re.findall(r"Total time: ([\d,]+)", printed)[0].replace(",", "")) / 1e6
