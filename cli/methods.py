"""The commands that list and compare the methods."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Option

import gedsearch
from gedsearch import Table

from .options import Costs, Format, Index, Reading, Solver, Where
from .output import note, print_table, say
from .progress import display


def methods(
    *,
    name: Annotated[str | None, Argument(help="Explain this method's options.")] = None,
    format: Format = "table",
) -> None:
    """List the methods: what each bounds, its options with their defaults, and its citation."""
    if name is not None:
        print_table(gedsearch.list_method_options(name), format)
    elif format != "table":
        print_table(gedsearch.list_methods(), format)
    else:
        for method in gedsearch.list_methods():
            gives = "exact" if method.gives == "exact" else f"{method.gives} bound"
            options = " ".join(f"{option}={value}".lower() for option, value in method.options.items())
            say(f"{method.name:13}{gives}: {method.summary}")
            for line in filter(None, (options, method.citation)):
                say(f"{'':13}{line}")


def compare(
    *,
    sources: Annotated[
        list[str] | None,
        Argument(help="Files, folders or archives of graphs. By default, the stored graphs."),
    ] = None,
    method: Annotated[
        list[str],
        Option(
            "--method", "-m", metavar="NAME", help="Once for each; with options as in `k-refine:k=3,loops=7`."
        ),
    ],
    pairs: Annotated[int, Option(metavar="N", help="How many pairs to draw.")] = 100,
    seed: Annotated[int, Option(metavar="N", help="The seed of the draw.")] = 0,
    per_pair: Annotated[bool, Option("--per-pair", help="Print a row for each method and pair.")] = False,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Seconds for one method on one pair; 0 means none.")
    ] = 15,
    solver: Solver = None,
    where: Where = None,
    index: Index,
    format: Format = "table",
    options: Costs,
    reading: Reading,
) -> None:
    """Run methods on the same random pairs, and print the papers' indicators.

    `t` is CPU seconds on one thread. `d` is the deviation, in percent, from the best upper bound that any
    method found. `best` counts the pairs of no deviation, and `proven` those whose bounds met.
    """
    if sources and where:
        raise gedsearch.InputError(
            "--where chooses among stored graphs; index the files first, or leave it out"
        )
    if not sources and options["costs"] is None:
        options["costs"] = index.costs
    options |= {"time_limit": time_limit, "solver": solver, "reading": reading, "progress": display}
    found = gedsearch.compare(sources or index.graphs(where), method, pairs, seed, **options)
    note(f"Costs: {found.costs}")
    table: Table[Any] = found.runs if per_pair else found
    print_table(_rounded(table) if format == "table" else table, format)


def _rounded(table: Table[Any]) -> Table[Any]:
    def short(column: str, value: object) -> object:
        if not isinstance(value, float):
            return value
        return float(f"{value:.3g}") if column.startswith(("t_", "seconds")) else round(value, 3)

    return Table(table.columns, [tuple(map(short, table.columns, row)) for row in table])
