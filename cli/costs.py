"""The command that lists the cost presets."""

from __future__ import annotations

from typing import Annotated, Literal

from typer import Argument, BadParameter

import gedsearch

from .options import Format
from .output import print_record, print_table, say


def costs(
    *,
    action: Annotated[Literal["list", "show"], Argument(help="List all presets, or show one.")] = "list",
    name: Annotated[str | None, Argument(help="A preset's name.")] = None,
    format: Format = "table",
) -> None:
    """List the cost presets with their values.

    `gedsearch costs show NAME` prints one as a TOML file, to edit and pass to `--costs`.
    """
    if action == "show" and name is None:
        raise BadParameter("name the preset to show, as in: gedsearch costs show chem")
    presets = gedsearch.cost_presets(name)
    table = gedsearch.Table(presets[0]._fields[:-1], [preset[:-1] for preset in presets])
    if action == "show":
        for line in presets[0].toml.splitlines():
            say(line)
    elif format == "table":
        # Side by side, the costs are too wide for a terminal.
        for record in table.to_dicts():
            print_record(record)
            say()
    else:
        print_table(table, format)
