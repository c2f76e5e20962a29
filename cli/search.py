"""Commands that search for given graphs."""

from __future__ import annotations

from typing import Annotated

from typer import Argument

from .options import Format, Index, K, Plot, Radius, Reading, Searching, Stats, Where
from .output import print_matches

Queries = Annotated[list[str], Argument(help="Names of stored graphs, or files of one or many graphs.")]


def knn(
    *,
    queries: Queries,
    k: K = 5,
    where: Where = None,
    plot: Plot = None,
    index: Index,
    format: Format = "table",
    stats: Stats = False,
    options: Searching,
    reading: Reading,
) -> None:
    """Find the k stored graphs nearest to each query.

    `distance` is the best upper bound, `exact` says that it equals `lower`, and `certain` that the row surely
    belongs in the answer. Ties are broken by name.
    """
    options["reading"] = reading
    print_matches(index.knn(queries, k, where=where, plot=plot, **options), format, stats)


def range_(
    *,
    queries: Queries,
    radius: Radius,
    where: Where = None,
    plot: Plot = None,
    index: Index,
    format: Format = "table",
    stats: Stats = False,
    options: Searching,
    reading: Reading,
) -> None:
    """Find all stored graphs within a radius of each query.

    Pairs that could not be decided in time are listed too, with `certain` false.
    """
    options["reading"] = reading
    print_matches(index.range(queries, radius, where=where, plot=plot, **options), format, stats)
