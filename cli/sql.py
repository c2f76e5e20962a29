"""The command that runs SQL."""

from __future__ import annotations

import codecs
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gedsearch
from gedsearch import InputError, Table

from .options import Format, Index, Solving
from .output import print_table


def sql(
    *,
    statement: Annotated[
        str | None, Argument(help="SQL, or a recipe's name. With nothing, list the recipes.")
    ] = None,
    file: Annotated[
        Path | None, Option("--file", "-f", metavar="FILE", help="Read the SQL from this file; `-` is stdin.")
    ] = None,
    param: Annotated[
        list[str] | None,
        Option(
            "--param",
            "-p",
            metavar="NAME=VALUE",
            help="Bind `$NAME`, as text; `1=VALUE` binds the first `?`.",
        ),
    ] = None,
    write: Annotated[bool, Option("--write", help="Allow the statement to change the database.")] = False,
    index: Index,
    format: Format = "table",
    options: Solving,
) -> None:
    """Run SQL on the views `graphs`, `nodes`, `edges` and `distances`.

    `knn(name, k)` and `within(name, radius)` read the cache; `ged(a, b)` computes and caches what is missing.
    """
    if statement is not None and file is not None:
        raise InputError("give a statement or -f FILE, not both")
    script = statement if file is None else _read(file)
    if script is None:
        print_table(_recipes(), format)
    else:
        print_table(index.sql(script, dict(map(_parameter, param or ())), write=write, **options), format)


def _recipes() -> Table[tuple[str, str, str]]:
    rows = [
        (
            name,
            " ".join(f"{key}={default or '?'}" for key, default in recipe.parameters.items()),
            recipe.summary,
        )
        for name, recipe in gedsearch.recipes().items()
    ]
    return Table(["recipe", "parameters", "summary"], rows)


def _parameter(given: str) -> tuple[str, str]:
    name, equals, value = given.partition("=")
    if not equals:
        raise InputError(f"--param takes NAME=VALUE, not {given!r}")
    return name.removeprefix("$"), value


def _read(file: Path) -> str:
    try:
        data = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}:{line}: this is not UTF-8; save the file as UTF-8") from None
