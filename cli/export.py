"""The command that writes stored graphs to files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Index, Where
from .output import counted, say


def export(
    *,
    output: Annotated[
        Path, Argument(help="A `.gxl`, `.graphml`, `.txt` or `.parquet` file, or a new folder.")
    ],
    names: Annotated[list[str] | None, Argument(help="Names of stored graphs; by default, all.")] = None,
    where: Where = None,
    format: Annotated[
        str | None,
        Option("--format", metavar="gxl|graphml|tve|parquet", help="By default the extension tells it."),
    ] = None,
    index: Index,
) -> None:
    """Write stored graphs as GXL, GraphML, t/v/e text or Parquet, with their attributes, classes and splits.

    A path with no extension becomes a folder with a GXL or GraphML file for each graph. `.gz` compresses.
    """
    count = index.export(output, names or None, where=where, format=format)
    say(f"Exported {counted(count, 'graph')} to {output}.")
