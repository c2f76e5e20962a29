"""SMILES and SDF/MOL, through RDKit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.formats import chemistry
from gedsearch.formats.common import smiles_syntax, text, values
from gedsearch.formats.common.context import Item, ReadContext
from gedsearch.formats.common.files import File
from gedsearch.formats.common.graph_builder import named
from gedsearch.formats.options import ReadOptions
from gedsearch.formats.readers.smiles_batches import Row, molecules_of
from gedsearch.formats.tables import columns
from gedsearch.formats.tables.delimited import Delimited
from gedsearch.formats.tables.layout import find_layout, first_lines, layout_by_smiles

_SMILES_LINE = re.compile(r"(\S[^\s,;]*)(?:\s+\|[^|]*\|)?[\s,;]*([^\t]*).*")
_COUNTS = re.compile(r".*V[23]000\s*|[ \d]{2}\d[ \d]{2}\d[ \d]*", re.IGNORECASE)
_PROPERTY = re.compile(r"^>.*?<(.+?)>.*\n((?:.+\n)*)", re.MULTILINE)
_DEFAULTS = ReadOptions()


def from_smiles(smiles: str, name: str | None = None, options: ReadOptions = _DEFAULTS) -> Graph:
    """The graph of a molecule. It follows the conventions of any index that it is added to, or searched in.

    Parameters
    ----------
    smiles : str
        SMILES or CXSMILES.
    name : str, optional
        By default, the SMILES.
    options : ReadOptions
        Its `hydrogens`, `bonds` and `atoms` apply. By default hydrogens are removed, and bonds aromatic.

    Returns
    -------
    Graph
        Atoms have `chem` and any `charge`, bonds have `valence`, and the graph has `smiles`.

    Raises
    ------
    InputError
        If the SMILES is malformed, or the molecule impossible.
    MissingExtraError
        If RDKit is not installed.

    Examples
    --------
    >>> [data["chem"] for data in from_smiles("CCO", "ethanol").nodes.values()]
    ['C', 'C', 'O']
    """
    bare = smiles_syntax.without_extension(smiles.strip())
    structure = chemistry.smiles_structure(bare, options)
    graph = chemistry.graph_of(structure, smiles if name is None else name, options)
    return replace(graph, attributes={"smiles": bare})


def read_smiles(file: File, context: ReadContext, name: str) -> Iterator[Item]:
    """A molecule on each line, then its name. With a header, or with SMILES further right, it is a table."""
    for find in (find_layout, layout_by_smiles):
        table = Delimited(file, context, layout) if (layout := find(file)) else None
        if layout and table and (smiles := table.roles.smiles) is not None:
            # Any other word in the place of the first SMILES is a bad molecule, not a header.
            has_header = layout.has_header and columns.says_smiles(table.names[smiles])
            is_quoted = dict(first_lines(file))[layout.line].startswith('"')
            if smiles or has_header or is_quoted or context.options.smiles_column:
                return read_table(table, context, name)
            break
    return molecules_of(_smiles_lines(file, context, 0), name, context)


def _smiles_lines(file: File, context: ReadContext, lines_above: int) -> Iterator[Row | InputError]:
    for number, line in text.content_lines(file, context):
        if number > lines_above and (match := _SMILES_LINE.fullmatch(line)):
            smiles, origin = smiles_syntax.without_extension(match[1]), f"{file.path}:{number}"
            yield Row(smiles, match[2].strip(), origin, {"smiles": smiles})


def read_table(table: columns.Table, context: ReadContext, name: str) -> Iterator[Item]:
    """A molecule in each row. The other columns become the graph's attributes."""
    rows = _table_rows(table, context)
    if isinstance(table, Delimited) and table.layout.delimiter == " " and table.roles.smiles == 0:
        layout = table.layout
        # All that follows the SMILES is its name, spaces included, unless a header says otherwise.
        is_pair = (len(table.names), table.roles.graph) == (2, 1)
        if is_pair or not (layout.has_header or context.options.graph_column or context.options.class_column):
            rows = _smiles_lines(table.file, context, layout.line - (not layout.has_header))
    return molecules_of(rows, name, context)


def _table_rows(table: columns.Table, context: ReadContext) -> Iterator[Row | InputError]:
    roles, types = table.roles, table.types(table.roles.others, strict=False)
    fields = roles.smiles, roles.graph, columns.chembl_id(table.names), roles.class_, roles.split
    for row in table.rows():
        if isinstance(row, columns.RaggedRow):
            yield row.error
            continue
        line, cells = row
        smiles, own_name, chembl_id, class_, split = [
            "" if index is None or cells[index] is None else str(cells[index]).strip() for index in fields
        ]
        if not smiles:
            hint = "" if context.options.skip_bad else "; --skip-bad leaves such rows out"
            yield InputError(f"{table.where(line)}: the row has no SMILES{hint}")
            continue
        smiles = smiles_syntax.without_extension(smiles)
        attributes = {"smiles": smiles}
        if types:
            attributes |= table.attributes(types, [cells[index] for index in types])
        yield Row(smiles, own_name or chembl_id, table.where(line), attributes, class_ or None, split or None)


def read_sdf(file: File, context: ReadContext, name: str) -> Iterator[Item]:
    """Records are named by their titles, and a MOL file by its stem."""
    return named(_records(file, context), name, context, keeps_own_name=lambda: file.extension != ".mol")


def _records(file: File, context: ReadContext) -> Iterator[Graph | InputError]:
    record: list[str] = []
    first = 1
    for number, line in text.lines(file, context):
        if not line.lstrip().startswith("$$$$"):
            record.append(line.rstrip())
            if len(record) > 2 * (context.options.max_nodes + context.options.max_edges) + 10_000:
                raise context.options.past("max_edges", f"{file.path}:{first}", "lines in one molecule")
            continue
        if any(record):
            yield _record(record, file.path, first, context)
        record, first = [], number + 1
    if any(line and not line.startswith("#") for line in record):
        yield _record(record, file.path, first, context)


def _record(lines: list[str], path: str, first: int, context: ReadContext) -> Graph | InputError:
    # The header has three lines, which may be blank: editors drop those, or add more.
    versioned = [index for index, line in enumerate(lines) if line.upper().endswith(("V2000", "V3000"))]
    unversioned = (index for index, line in enumerate(lines) if index > 2 and _COUNTS.fullmatch(line))
    counts = versioned[0] if versioned else next(unversioned, None)
    end = next((index for index, line in enumerate(lines) if line.split() == ["M", "END"]), None)
    if counts is None or end is None or end < counts:
        missing = "counts line" if counts is None else "`M  END`"
        return InputError(f"{path}:{first}: malformed molecule: no {missing}")
    if versioned and versioned[-1] > end:
        return InputError(f"{path}:{first + end}: another molecule follows without a `$$$$` line")
    title, program, _ = ["", "", "", *lines[:counts]][-3:]
    block = ["", program if program.isascii() else "", "", *filter(None, lines[counts:end]), "M  END", ""]
    where = f"{path}:{first + max(0, counts - 3)}"
    parse = partial(chemistry.rdkit().MolFromMolBlock, sanitize=False, removeHs=False)
    with chemistry.quiet():
        [structure] = chemistry.parsed_structures(
            ["\n".join(block)], parse, lambda _: where, "molecule", context.options
        )
    if isinstance(structure, InputError):
        # RDKit counts lines within the block.
        cause = str(structure).removeprefix(where)
        cause = re.sub(r"line:? ?(\d+)", lambda line: f"line {int(line[1]) + first + counts - 4}", cause)
        return InputError(where + cause)
    graph = chemistry.graph_of(structure, title.strip(), context.options)
    return _with_data(replace(graph, origin=where), lines[end:], context.options)


def _with_data(graph: Graph, lines: list[str], options: ReadOptions) -> Graph:
    """An SDF record's data fields are like the cells of a table's row."""
    data = {key: value.strip() for key, value in _PROPERTY.findall("\n".join([*lines, ""]))}
    keys = list(data)
    roles = columns.roles(keys, options)
    name_at = columns.chembl_id(keys) if roles.graph is None else roles.graph
    name = "" if name_at is None else data[keys[name_at]]
    class_, split = (None if at is None else data.pop(keys[at], None) for at in (roles.class_, roles.split))
    return replace(
        graph,
        name=(name or graph.name) if options.graph_column else (graph.name or name),
        class_=class_,
        split=split,
        attributes={key: _property(value) for key, value in data.items()},
    )


def _property(value: str) -> int | float | str:
    return float(value) if "." in value and values.is_real(value) else values.identifier(value)
