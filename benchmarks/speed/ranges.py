"""Range search under unit costs, beside A*-BMao."""

from __future__ import annotations

import gzip
import os
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import (
    ALONE,
    check,
    collection,
    freeze_garbage,
    n_runs,
    random_queries,
    timed,
    write_tve,
)
from gedsearch import Graph, Matches
from gedsearch.formats import read_graphs

RADII = (*range(1, 10), 11)
_TARGETS = {6: 10, 7: 10, 8: 10, 9: 15, 11: 50}
# From this radius the peer gets one query at a time, and is stopped once it is well past the target.
_SLOW_FROM, _LEAST_PATIENCE, _MARGIN = 6, 30.0, 1.2
_PLOT = Path("benchmarks/results/range.svg")


class Row(NamedTuple):
    radius: int
    ours: float
    theirs: float | None
    was_stopped: bool


class Peer:
    def __init__(self, binary: str, name: str, folder: Path) -> None:
        self._binary, self._graphs, self._queries = binary, folder / "graphs.txt", folder / "queries.txt"
        self._graphs.write_bytes(gzip.decompress(public_data.path(f"data/{name}.txt.gz").read_bytes()))
        self.loading = 0.0

    def search(self, queries: Sequence[Graph], radius: int, patience: float) -> tuple[float, int] | None:
        """Its own figures, seconds without loading and matches; None if it ran out of patience."""
        write_tve(self._queries, queries)
        command = [self._binary, "-d", self._graphs, "-q", self._queries, "-m", "search", "-t", str(radius)]
        try:
            result, whole = timed(
                lambda: subprocess.run(
                    command, capture_output=True, text=True, check=True, timeout=patience + 2 * self.loading
                )
            )
        except subprocess.TimeoutExpired:
            return None
        microseconds, matches = re.findall(r"(?:Total time|#matches): ([\d,]+)", result.stdout)
        seconds = int(microseconds.replace(",", "")) / 1e6
        self.loading = self.loading or whole - seconds
        return seconds, int(matches)

    def race(self, queries: Sequence[Graph], radius: int, found: Matches, ours: float) -> tuple[Row, int]:
        """Also returns for how many queries the numbers of matches were compared."""
        patience = max(_LEAST_PATIENCE, _MARGIN * _TARGETS.get(radius, 2) * ours)
        counts, spent, compared = Counter(row.query for row in found), 0.0, 0
        for batch in [queries] if radius < _SLOW_FROM else [[query] for query in queries]:
            runs = [
                self.search(batch, radius, patience - spent)
                for _ in range(n_runs(radius))
                if spent < patience
            ]
            if not (answers := [answer for answer in runs if answer]):
                return Row(radius, ours, max(patience, spent), True), compared
            check(answers[0][1] == sum(counts[query.name] for query in batch), f"matches at radius {radius}")
            spent, compared = spent + median(seconds for seconds, _ in answers), compared + len(batch)
        return Row(radius, ours, spent, False), compared


def beside_bmao(seed: int) -> None:
    binary = os.environ.get("GEDSEARCH_BMAO")
    if not binary:
        print("A*-BMao is absent: set GEDSEARCH_BMAO to its `ged` binary to time it too.\n")
    _plot({name: _race_on(name, binary, seed) for name in ("aids-42k", "pubchem-22k")})


def _race_on(name: str, binary: str | None, seed: int) -> list[Row]:
    index, rows, lines = collection(name), [], []
    if name == "aids-42k":
        all_queries = list(read_graphs([public_data.path("reference/aids-42k-queries.txt")]))
    else:
        all_queries = random_queries(index, 20, seed)
    with tempfile.TemporaryDirectory() as folder:
        peer = Peer(binary, name, Path(folder)) if binary else None
        for radius in RADII:
            queries = all_queries if radius < 10 else all_queries[:5]
            freeze_garbage()
            search = partial(index.range, queries, radius, time_limit=0, **ALONE)
            runs = [timed(search) for _ in range(n_runs(radius))]
            (found, first), ours = runs[0], median(seconds for _, seconds in runs)
            check(found.proven, f"{name} at radius {radius} is not proven")
            if name == "aids-42k":
                _check_with_reference(found, queries, radius)
            row, compared = (
                peer.race(queries, radius, found, ours) if peer else (Row(radius, ours, None, False), 0)
            )
            over = "over " if row.was_stopped else ""
            theirs = (
                ["", ""]
                if row.theirs is None
                else [over + duration(row.theirs), f"{over}{row.theirs / ours:.1f}"]
            )
            lines.append(
                [radius, len(queries), len(found), duration(first), duration(ours), *theirs, compared]
            )
            rows.append(row)
    markdown(
        ["Radius", "Queries", "Matches", "First run", "gedsearch", "A*-BMao", "Ratio", "Queries compared"],
        lines,
    )
    if peer:
        print(f"A*-BMao loads {name} in {peer.loading:.2f} s\n")
    return rows


def _check_with_reference(found: Matches, queries: Sequence[Graph], radius: int) -> None:
    asked, known_up_to = {query.name for query in queries}, min(radius, 9)
    known = [
        (r["query"], r["target"], float(r["distance"])) for r in public_data.reference("aids-42k-range.csv")
    ]
    expected = {row for row in known if row[0] in asked and row[2] <= known_up_to}
    rows = {(row.query, row.name, row.distance) for row in found if row.distance <= known_up_to}
    check(rows == expected, f"aids-42k at radius {radius}")


def _plot(results: dict[str, list[Row]]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, (name, rows) in zip(figure.subplots(1, 2, sharey=True), results.items(), strict=True):
        rows = [row for row in rows if row.radius < 10]
        axes.semilogy([row.radius for row in rows], [row.ours for row in rows], "o-", label="gedsearch")
        for stopped, style, label in ((False, "s-", "A*-BMao"), (True, "^", "A*-BMao, stopped")):
            if points := [
                (row.radius, row.theirs) for row in rows if row.theirs and row.was_stopped == stopped
            ]:
                axes.semilogy(*zip(*points, strict=True), style, color="C1", label=label)
        axes.set(title=name, xlabel="radius")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.axes[0].set_ylabel("seconds for 20 queries")
    _PLOT.parent.mkdir(exist_ok=True)
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(_PLOT, metadata={"Date": None, "Creator": None})
    print(f"The plot is in {_PLOT}\n")
