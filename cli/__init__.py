"""The gedsearch command. Each subcommand is one call of the public API, and printing."""

from __future__ import annotations

import atexit
import gc
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

# Importing makes a great many objects that live to the end. Collecting among them takes a tenth of a start.
gc.set_threshold(50_000)
# ruff: noqa: E402

import typer

import gedsearch
from gedsearch.core.flags import on_command_line

from . import collection, costs, distance, explain, export, jobs, methods, pairs, search, sql
from .groups import expanded
from .help import Command, Commands
from .output import note
from .progress import display

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Build": [
        collection.index,
        collection.annotate,
        collection.remove,
        collection.info,
        collection.check,
        costs.costs,
        export.export,
    ],
    "Search": [search.knn, search.range_, distance.distance, pairs.pairs, explain.explain, sql.sql],
    "Methods": [methods.methods, methods.compare],
    "Whole collection": [jobs.join, jobs.neighbors, jobs.matrix, jobs.classify, jobs.tighten],
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gedsearch {gedsearch.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Similarity search over graph collections by graph edit distance. Every answer is proven, or marked."""


def application(only: str | None = None) -> typer.Typer:
    """With `only` the name of a command, the others are left out: setting them up takes time."""
    app = typer.Typer(
        name="gedsearch",
        cls=Commands,
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    named = {
        command.__name__.rstrip("_"): (command, panel)
        for panel, group in COMMANDS.items()
        for command in group
    }
    for name, (command, panel) in named.items():
        if only == name or only not in named:
            app.command(name, cls=Command, rich_help_panel=panel)(expanded(command))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Always ends in `SystemExit`: 0, 1 after an error, 2 for a wrong command line, 130 after Ctrl-C.

    `pairs` gives 3 if some of its rows failed.
    """
    if arguments is None:
        arguments = sys.argv[1:]
        atexit.register(gc.freeze)
    with warnings.catch_warnings(), on_command_line():
        warnings.simplefilter("default", gedsearch.GedsearchWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            application(arguments[0] if arguments else None)(list(arguments), prog_name="gedsearch")
        except gedsearch.GedsearchError as error:
            note(f"error: {error}")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
        finally:
            display.close()
