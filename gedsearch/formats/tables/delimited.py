"""CSV and TSV as people and spreadsheets save them."""

from __future__ import annotations

import csv
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from gedsearch.core.errors import InputError
from gedsearch.formats.common import smiles_syntax, text, values
from gedsearch.formats.common.context import ReadContext, shown
from gedsearch.formats.common.directions import is_stated_directed
from gedsearch.formats.common.files import File
from gedsearch.formats.tables import columns
from gedsearch.formats.tables.columns import RaggedRow, Row
from gedsearch.formats.tables.layout import SAMPLED_LINES, UNITS, Layout, is_row_of_units
from gedsearch.formats.tables.records import Record, records, split

_TOTALS = ("total", "totals", "grand total", "sum")


class Delimited(columns.Table):
    """The rows are found here, because DuckDB can neither say a row's line nor skip a title."""

    def __init__(self, file: File, context: ReadContext, layout: Layout) -> None:
        self.file, self._context, self.layout = file, context, layout
        self._header = self._read_header() if layout.has_header else []
        self._lines_above = layout.line - 1 + bool(self._header) + "".join(self._header).count("\n")
        numbered = [f"column{index + 1}" for index in range(layout.width)]
        super().__init__(file, columns.column_names(self._header, context.options) or numbered, context)
        self._width = max((index + 1 for index, name in enumerate(self.names) if name), default=0)
        if layout.smiles is not None:
            self.take_as_molecules(layout.smiles, layout.name)

    def _read_header(self) -> list[str]:
        line = next(islice(text.lines(self.file, self._context), self.layout.line - 1, None), (0, ""))[1]
        width = len(split(line, self.layout.delimiter))
        return next(self._records(self.layout.line - 1, lambda cells: len(cells) == width), (0, []))[1]

    def _records(self, lines_above: int, is_row: Callable[[list[str]], bool]) -> Iterator[Record]:
        def warn(line: int, message: str) -> None:
            self._context.warn_once(f"quotes in {self.file.path}", f"{self.where(line)}: {message}")

        lines = islice(text.lines(self.file, self._context), lines_above, None)
        return records(lines, self.layout.delimiter, is_row, warn)

    def _fitted(self, cells: list[str]) -> list[str] | None:
        """A cell for each column, or None for a ragged row."""
        if self.roles.smiles is not None and len(cells) > self._width:
            cells = smiles_syntax.rejoin_extension(cells, self.layout.delimiter)
        if len(cells) == self._width == len(self.names):
            return cells
        if len(cells) < self._width or any(cells[self._width :]):
            return None
        return (cells + [""] * len(self.names))[: len(self.names)]

    def _is_row(self, cells: list[str]) -> bool:
        row, smiles = self._fitted(cells), self.roles.smiles
        return row is not None and (smiles is None or smiles_syntax.has_smiles_tokens(row[smiles].strip('"')))

    def rows(self) -> Iterator[Row | RaggedRow]:
        totals_line = 0
        for line, cells in self._body():
            if (row := self._fitted(cells)) is None:
                others = f"the header in line {self.layout.line} has" if self._header else "other rows have"
                cause = f"{len(cells)} fields, but {others} {self._width}"
                yield RaggedRow(InputError(f"{self.where(line)}: {cause}"), cells)
                continue
            yield line, row
            totals_line = line if row[0].lower() in _TOTALS else 0
        if totals_line:
            message = "the last row may hold totals, but is read as data; delete it if it does"
            self._context.warn_once("totals", f"{self.where(totals_line)}: {message}")

    def _body(self) -> Iterator[Record]:
        """Without empty rows, repetitions of the header, and a row of units."""
        every = self._records(self._lines_above, self._is_row)
        body = ((line, cells) for line, cells in every if any(cells) and cells != self._header)
        first = list(islice(body, SAMPLED_LINES))
        if self._header and is_row_of_units([cells for _, cells in first], self.roles.ids):
            self._context.warn_once(f"units in {self.file.path}", f"{self.where(first.pop(0)[0])}: {UNITS}")
        return chain(first, body)

    def is_directed(self) -> bool:
        is_neo4j = columns.is_neo4j(self._header, self._context.options)
        return is_neo4j or is_stated_directed(self.file, self._context)

    def check_names(self) -> None:
        named = [name for name in self._header if name]
        repeated = [name for name in named if named.count(name) > 1]
        if repeated and not columns.is_neo4j(self._header, self._context.options):
            raise InputError(f"{self.where(self.layout.line)}: two columns are named {shown(repeated[0])}")

    def types(self, indices: Sequence[int], *, strict: bool) -> columns.Types:
        if not indices:
            return {}
        kinds = {index: values.Column() for index in indices}
        for line, row in self.whole_rows():
            for index, kind in kinds.items():
                kind.add(row[index], line)
        marks = {mark for kind in kinds.values() for mark in kind.marks}
        evidence = self._context.options.decimal, self.layout.delimiter == ";", marks
        found = {}
        for index, kind in kinds.items():
            try:
                found[index] = kind.converter(*evidence) if strict else kind.lenient_converter(*evidence)
            except values.ColumnError as error:
                cause = f"in the column {shown(self.names[index])}, {error}"
                raise InputError(f"{self.where(error.line)}: {cause}") from None
        if columns.REST in self.names and self.names.index(columns.REST) in found:
            found[self.names.index(columns.REST)] = values.json_or_text
        return found

    def relation(self, connection: Any, on_ragged: Callable[[RaggedRow], None]) -> Any:
        types = {"line": "BIGINT"} | {f"c{index}": "VARCHAR" for index in range(len(self.names))}
        with tempfile.TemporaryDirectory(prefix="gedsearch-") as folder:
            path = os.path.join(folder, "clean.csv")
            with open(path, "w", newline="", encoding="utf-8") as clean:
                writer = csv.writer(clean, lineterminator="\n")
                for row in self.rows():
                    if isinstance(row, RaggedRow):
                        on_ragged(row)
                    else:
                        writer.writerow([row[0], *row[1]])
            dialect = {"sep": ",", "quotechar": '"', "escapechar": '"', "header": False, "auto_detect": False}
            name = f"table{id(self)}"
            connection.read_csv(path, columns=types, **dialect).create(name)
        return connection.table(name)
