"""The collections, samples of them, and Markdown."""

from __future__ import annotations

import csv
import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import gedsearch
from benchmarks import public_data
from gedsearch import Comparison, Graph, Options
from gedsearch.formats import read_graphs

_FOLDERS = {
    "Alkane": ("greyc-gxl", "alkane"),
    "CMU": ("cmu-house", "CMU-GED/CMU"),
    "GREC": ("iam-grec", "GREC/data"),
    "LETTER HIGH": ("iam-letter", "Letter/HIGH"),
    "MUTA": ("iam-mutagenicity", "Mutagenicity/data"),
    "PAH": ("greyc-gxl", "pah"),
    "PROTEIN": ("iam-protein", "Protein/data"),
}


@dataclass(frozen=True)
class Sampling:
    scale: float
    seed: int
    solver: str

    def size(self, default: int) -> int:
        return math.ceil(default * self.scale)

    def of(self, population: Sequence[Any], default: int) -> list[Any]:
        return random.Random(self.seed).sample(population, min(self.size(default), len(population)))

    def compare(
        self, graphs: Sequence[Graph], methods: Iterable[str], pairs: Any, costs: str, seconds: float
    ) -> Comparison:
        """`pairs` is a default count, or the pairs' names."""
        pairs = self.size(pairs) if isinstance(pairs, int) else pairs
        options = Options(costs=costs, time_limit=seconds, solver=self.solver)
        return gedsearch.compare(graphs, methods, pairs, self.seed, **options)


@cache
def collection(name: str, nodes: int | None = None) -> list[Graph]:
    """In the order of their names; with `nodes`, only the graphs of that size."""
    if nodes is not None:
        return [graph for graph in collection(name) if len(graph.nodes) == nodes]
    archive, folder = _FOLDERS[name]
    return sorted(read_graphs([public_data.unpacked(archive) / folder]), key=lambda graph: graph.name)


def cmu_table() -> Mapping[tuple[str, str], float]:
    """The best known distances that come with CMU-House."""
    path = public_data.unpacked("cmu-house") / "CMU-GED/CMU-low-level-info/CMU-low-level-info.csv"
    with path.open(newline="") as file:
        rows = [row for row in csv.reader(file, delimiter=";") if row[0].endswith(".gxl")]
    return {(row[0].removesuffix(".gxl"), row[1].removesuffix(".gxl")): float(row[8]) for row in rows}


def duration(seconds: float) -> str:
    unit, factor = ("s", 1.0) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def percent(value: float | None) -> str:
    return "n/a" if value is None else f"{float(f'{value:.3g}'):g}%"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)
