"""Finds a text table's delimiter and header from its first lines: by column names, or by its SMILES."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gedsearch.formats.common import smiles_syntax, text, values
from gedsearch.formats.common.files import File
from gedsearch.formats.tables import columns
from gedsearch.formats.tables.records import Line, Record, split

_DELIMITERS = (",", ";", "\t", "|", " ")
# How far down a header is looked for, and how many rows are judged by their content.
SAMPLED_LINES = 50
UNITS = "read as units, and left out; if the row holds data, move it down"
_DASHES = "-\N{EN DASH}\N{EM DASH}"


class Layout(NamedTuple):
    """`line` is the header's or, if `has_header` is false, the first row's.

    `smiles` and `name` are the columns that were recognised by their content.
    """

    line: int
    delimiter: str
    has_header: bool = True
    width: int = 0
    smiles: int | None = None
    name: int | None = None


def first_lines(file: File) -> list[Line]:
    """The first lines that are neither blank nor comments, with their numbers."""
    lines = enumerate(text.preview(file.head(1 << 16), file.options.encoding).split("\n"), 1)
    kept = (line for line in lines if line[1].strip() and not line[1].lstrip().startswith(text.COMMENT_MARKS))
    return [line for line, _ in zip(kept, range(SAMPLED_LINES), strict=False)]


def find_layout(file: File) -> Layout | None:
    named, by_content = layout_by_names(file), layout_by_smiles(file)
    if named is None or by_content is None:
        return named or by_content
    # Below the first molecule, a word such as `id` or `graph` is a cell and not a header.
    is_data = not by_content.has_header and by_content.line <= named.line
    # A space may be inside a column's name: `Ligand SMILES`.
    is_split_name = named.delimiter == " " != by_content.delimiter and by_content.line == named.line
    return by_content if is_data or is_split_name else named


def layout_by_names(file: File) -> Layout | None:
    """The first line that names the columns of nodes, edges, graphs or molecules is the header."""
    best, best_score = None, 0
    for number, line in first_lines(file):
        for delimiter in _DELIMITERS:
            if (score := _header_score(split(line, delimiter), delimiter, file)) > best_score:
                best, best_score = Layout(number, delimiter), score
        # A title may be a single word such as `Nodes`, or a sentence with `graph` in it.
        if best_score > 2:
            break
    return best


def has_named_columns(file: File) -> bool:
    """Whether the options name columns of SMILES or of edges, and a header has them."""
    options = file.options
    wanted = [name for name in (options.smiles_column, options.source_column, options.target_column) if name]
    if not wanted or (layout := layout_by_names(file)) is None:
        return False
    header = split(dict(first_lines(file))[layout.line], layout.delimiter)
    return set(map(columns.plain, wanted)) <= set(map(columns.plain, header))


def _header_score(header: list[str], delimiter: str, file: File) -> int:
    """0 for no header, 1 or 2 for what may also be a title, and more the more columns it has."""
    roles = columns.roles(columns.column_names(header, file.options), file.options)
    if roles.graph is None and roles.node is None and roles.smiles is None and not roles.has_edges:
        return 0
    if delimiter == " " and (file.extension == ".csv" or not (roles.has_edges or roles.smiles is not None)):
        return 0
    count = sum(map(bool, header))
    return 1 if count == 1 else 2 if delimiter == " " and roles.smiles else 2 + count


def layout_by_smiles(file: File) -> Layout | None:
    """The delimiter that gives the most SMILES in one column. The table may or may not have a header."""
    lines = first_lines(file)
    best, most = None, 0
    has_cxsmiles = any(re.search(r"\S \|\S[^|]*\|", line) for _, line in lines)
    for delimiter in [mark for mark in _DELIMITERS if mark != "|" or not has_cxsmiles]:
        rows = [(number, cells) for number, line in lines if any(cells := split(line, delimiter))]
        rows = [(number, smiles_syntax.rejoin_extension(cells, delimiter)) for number, cells in rows]
        column = smiles_column([cells for _, cells in rows])
        if column is None or (column < 2 and _are_edges([cells for _, cells in rows])):
            continue
        count = sum(smiles_syntax.atom_count(_cell(cells, column)) > 0 for _, cells in rows)
        if count > most:
            best, most = _molecule_layout(rows, delimiter, column), count
    return best


def _molecule_layout(rows: list[Record], delimiter: str, column: int) -> Layout:
    molecules = [row for row in rows if smiles_syntax.has_smiles_tokens(_cell(row[1], column))]
    ((width, _),) = Counter(len(cells) for _, cells in molecules).most_common(1)
    # A title has one cell; a header has as many as the rows, and one above the SMILES.
    above = [row for row in rows[: rows.index(molecules[0])] if len(row[1]) == width]
    above = [row for row in above if sum(map(bool, row[1])) >= min(2, width)]
    if header := next((number for number, cells in above if _cell(cells, column)), None):
        return Layout(header, delimiter, smiles=column)
    name = _name_column([cells for _, cells in molecules], column, width)
    return Layout((above or molecules)[0][0], delimiter, False, width, column, name)


def smiles_column(rows: Sequence[Sequence[str]], *, beside_edges: bool = False) -> int | None:
    """The first column in which at least half of the cells are SMILES, apart from a title and a header."""
    for column in range(max(map(len, rows), default=0)):
        cells = [cell for row in rows if (cell := _cell(row, column))]
        atoms = list(map(smiles_syntax.atom_count, cells))
        found = [cell for cell, count in zip(cells, atoms, strict=True) if count]
        if not found:
            continue
        others = atoms.count(0) - min(2, cells.index(found[0]))
        # Codes such as `POS`, `NNS` and `CO` are SMILES by chance. They are short, repeat, or lack carbon.
        may_be_codes = 2 * len(set(found)) <= len(found) or not re.search(r"[Cc\[]", "".join(found))
        if max(atoms) > (4 if may_be_codes else 2):
            if len(found) >= others:
                return column
        elif max(atoms) == 2 and not (may_be_codes or others or beside_edges) and column < 2:
            return column
    return None


def is_row_of_units(rows: Sequence[Sequence[str]], ids: Collection[int | None]) -> bool:
    """Whether the first of the rows under a header belongs to it: it has words or dashes above numbers.

    `ids` are the columns that name things. A word there may be a name, unless one is above other numbers too.
    """
    filled = [column for column, cell in enumerate(rows[0] if rows else ()) if cell]
    numeric = [column for column in filled if values.are_numbers(_cell(row, column) for row in rows[1:])]
    words = {column for column in filled if rows[0][column].strip(_DASHES)}
    if (
        not numeric
        or not words <= set(numeric)
        or any(values.are_numbers([rows[0][column]]) for column in words)
    ):
        return False
    return words.isdisjoint(ids) or any(not values.is_missing(rows[0][column]) for column in words - set(ids))


def _are_edges(rows: Sequence[Sequence[str]]) -> bool:
    """The ends of edges recur across the first two columns, also where the nodes are named by SMILES."""
    pairs = [row[:2] for row in rows if len(row) > 1 and row[0] != row[1]]
    return bool({first for first, _ in pairs} & {second for _, second in pairs} - {""})


def _name_column(rows: list[list[str]], smiles: int, width: int) -> int | None:
    """The first column of mostly different words, else the first of all different integers."""
    cells = {index: [_cell(row, index) for row in rows] for index in range(width) if index != smiles}
    for index, column in cells.items():
        words = {cell for cell in column if re.search(r"[^\W\d]", cell) and not values.is_real(cell)}
        if 2 * len(words) >= len(column):
            return index
    numbered = (index for index, column in cells.items() if all(map(str.isdigit, column)))
    return next((index for index in numbered if len(set(cells[index])) == len(rows)), None)


def _cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
