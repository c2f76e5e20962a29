"""Edge lists, through NetworkX: `SOURCE TARGET`, then a weight, a label, or a dict of attributes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import networkx as nx

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.formats.common import text, values
from gedsearch.formats.common.context import Item, ReadContext, shown
from gedsearch.formats.common.directions import is_stated_directed
from gedsearch.formats.common.files import File
from gedsearch.formats.tables import columns, layout
from gedsearch.formats.tables.records import split

_Row = tuple[int, list[str]]
_DICT = re.compile(r"[\s,;](\{.*\})$")
_TRAILING_COMMENT = re.compile(r"\s#\s.*")


def read(file: File, context: ReadContext, name: str) -> Iterator[Item]:
    lines: list[tuple[int, str]] = []
    for line in text.content_lines(file, context):
        lines.append(line)
        # Each edge may be listed twice, and there may be a title and a header.
        context.check_size(f"{file.path}:{line[0]}", 0, len(lines) // 2 - 2)
    if not lines:
        return
    delimiter = _delimiter(lines[-1][1])
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, delimiter))]
    header, first = _header(rows)
    if warning := _first_line_warning(rows, header, first):
        context.warn_once("first line", f"{file.path}:{warning}")
    rows = rows[first:]
    if header and layout.is_row_of_units([cells for _, cells in rows[: layout.SAMPLED_LINES]], (0, 1)):
        context.warn_once(f"units in {file.path}", f"{file.path}:{rows.pop(0)[0]}: {layout.UNITS}")
    with_dicts = any(cells[-1].startswith("{") for _, cells in rows)
    width = len(header or (rows[0][1] if rows else "uv"))
    for number, cells in rows:
        if len(cells) < 2 or not all(cells[:2]) or (len(cells) > 3 if with_dicts else len(cells) != width):
            expected = f"expected {max(2, width)} fields that start with SOURCE and TARGET"
            raise InputError(f"{file.path}:{number}: {expected}, not {shown(' '.join(cells))}")
    if len(rows) == width > 2 and {cell for _, cells in rows for cell in cells} <= {"0", "1"}:
        raise InputError(f"{file.path}:{rows[0][0]}: an adjacency matrix; write one edge on each line")
    data = True if with_dicts else _columns(header, rows, width, delimiter == ";", file, context)

    if respelt := values.respelt_integers(end for _, cells in rows for end in cells[:2]):
        rows = [
            (number, [*(respelt.get(end, end) for end in cells[:2]), *cells[2:]]) for number, cells in rows
        ]
    # KONECT numbers each side of a bipartite graph from 1.
    if any(re.match(r"bip\b", comment) for _, comment in text.leading_comments(file)[:1]):
        rows = [(number, [cells[0], f"right {cells[1]}", *cells[2:]]) for number, cells in rows]

    current = 0

    def joined() -> Iterator[str]:
        nonlocal current
        for current, cells in rows:  # noqa: B007
            yield "\0".join(cells)

    try:
        # As a directed multigraph, every edge stays as it is listed.
        listed = nx.parse_edgelist(joined(), None, "\0", nx.MultiDiGraph, values.identifier, data)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise InputError(f"{file.path}:{current}: the edge's attributes are malformed") from None
    graph = Graph.from_networkx(listed, name)
    edges = [(u, v, {k: x for k, x in data.items() if x is not None}) for u, v, data in graph.edges]
    yield replace(graph, edges=edges, directed=is_stated_directed(file, context), origin=file.path)


def _delimiter(line: str) -> str | None:
    line = _DICT.sub("", line)
    spaced = re.match(r"[^\s,;]+ +[^\s,;]", line) and not re.search(r"^[^,]*[a-zA-Z][^,]*,", line)
    return next((mark for mark in ("\t;" if spaced else "\t;,") if mark in line), None)


def _cells(line: str, delimiter: str | None) -> list[str]:
    literal = _DICT.search(line)
    line = line[: literal.start()] if literal else _TRAILING_COMMENT.sub("", line)
    if delimiter is None or delimiter not in line:
        line, delimiter = " ".join(line.split()), " "
    cells = split(line, delimiter)
    return ([cell for cell in cells if cell] if delimiter == "\t" else cells) + (
        [literal[1]] if literal else []
    )


def _header(rows: list[_Row]) -> tuple[list[str] | None, int]:
    """A header with known names, and where the edges start: below it, or below words above numbered nodes."""
    for index, (_, cells) in enumerate(rows[:10]):
        if columns.are_edge_ends(cells[:2]):
            return cells, index + 1
    numbered = [len(cells) > 1 and cells[0].isdigit() and cells[1].isdigit() for _, cells in rows]
    first = numbered.index(True) if True in numbered else 0
    above = {cell for _, cells in rows[:first] for cell in cells[:2]}
    if 0 < first <= 10 and all(numbered[first:]) and not any(cell.isdigit() for cell in above):
        return None, first
    return None, 0


def _first_line_warning(rows: list[_Row], header: list[str] | None, first: int) -> str | None:
    if header or len(rows) < 2:
        return None
    if first:
        number, title = rows[first - 1]
        could_be_an_edge = len(title) == len(rows[first][1]) and number + 1 == rows[first][0]
        return f"{number}: read as a title; if it is an edge, move it down" if could_be_an_edge else None
    number, cells = rows[0]
    nodes = {end for _, edge in rows[1:] for end in edge[:2]}
    if cells == [str(len(nodes)), str(len(rows) - 1)]:
        return f"{number}: read as an edge; if it counts the nodes and edges, start it with #"
    return None


def _columns(
    header: list[str] | None, rows: list[_Row], width: int, semicolons: bool, file: File, context: ReadContext
) -> list[tuple[str, Any]]:
    found = []
    for index in range(2, width):
        column = values.Column()
        for number, cells in rows:
            column.add(cells[index], number)
        try:
            convert = column.converter(context.options.decimal, semicolons, set())
        except values.ColumnError as error:
            raise InputError(f"{file.path}:{error.line}: {error}") from None
        if header:
            found.append((header[index], convert))
        elif width > 3:
            found.append((f"label{index - 2}", convert))
        else:
            found.append(("label" if isinstance(convert(rows[0][1][index]), str) else "weight", convert))
    return found
