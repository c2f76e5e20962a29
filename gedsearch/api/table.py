"""Rows with named columns, and the forms in which they leave Python."""

from __future__ import annotations

import csv
import html
import json
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from importlib import import_module
from typing import IO, Any, TypeVar

from gedsearch.core.errors import missing_package

Row = TypeVar("Row", bound=tuple[Any, ...])

_ROWS_IN_A_NOTEBOOK = 100
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]+)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Table(list[Row]):
    """A list of tuples that knows the names of its columns. A notebook shows it as a table.

    Parameters
    ----------
    columns : sequence of str
        The names, which the attribute `columns` keeps.
    rows : iterable of tuples

    Examples
    --------
    >>> table = Table(["name", "size"], [("water", 3)])
    >>> table.columns, table[0]
    (('name', 'size'), ('water', 3))
    """

    def __init__(self, columns: Sequence[str], rows: Iterable[Row] = ()) -> None:
        super().__init__(rows)
        self.columns = tuple(columns)

    def to_dicts(self) -> list[dict[str, Any]]:
        """Convert to plain Python.

        Returns
        -------
        list of dict
            One for each row, from the columns' names to the values.

        Examples
        --------
        >>> Table(["name", "size"], [("water", 3)]).to_dicts()
        [{'name': 'water', 'size': 3}]
        """
        return [dict(zip(self.columns, row, strict=True)) for row in self]

    def to_pandas(self) -> Any:
        """Convert to pandas.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        MissingExtraError
            If pandas is not installed.

        Examples
        --------
        >>> Table(["name", "size"], [("water", 3)]).to_pandas().shape
        (1, 2)
        """
        return _optional("pandas").DataFrame(list(map(tuple, self)), columns=list(self.columns))

    def to_arrow(self) -> Any:
        """Convert to Apache Arrow.

        Returns
        -------
        pyarrow.Table

        Raises
        ------
        MissingExtraError
            If PyArrow is not installed.

        Examples
        --------
        >>> Table(["name", "size"], [("water", 3)]).to_arrow().column_names
        ['name', 'size']
        """
        columns = [[row[index] for row in self] for index in range(len(self.columns))]
        return _optional("pyarrow").table(columns, names=list(self.columns))

    def write_json(self, file: IO[str]) -> None:
        """Write one array of objects, a row a line. Infinity and NaN become null.

        Parameters
        ----------
        file : text file

        Examples
        --------
        >>> import sys
        >>> Table(["name", "size"], [("water", 3)]).write_json(sys.stdout)
        [
        {"name": "water", "size": 3}
        ]
        """
        write_json(file, self.columns, self)

    def write_csv(self, file: IO[str]) -> None:
        """Write a header and the rows. Text that a spreadsheet would run as a formula gets an apostrophe.

        Parameters
        ----------
        file : text file

        Examples
        --------
        >>> import sys
        >>> Table(["name", "size"], [("=water", 3)]).write_csv(sys.stdout)
        name,size
        '=water,3
        """
        write_csv(file, self.columns, self)

    def _repr_html_(self) -> str:
        def line(tag: str, values: Iterable[Any]) -> str:
            return "<tr>" + "".join(f"<{tag}>{_html(value)}</{tag}>" for value in values) + "</tr>"

        body = "".join(line("td", row) for row in self[:_ROWS_IN_A_NOTEBOOK])
        table = f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        return f"{table}<p>{_html(self._caption())}</p>"

    def _caption(self) -> str:
        shown = f"The first {_ROWS_IN_A_NOTEBOOK} of " if len(self) > _ROWS_IN_A_NOTEBOOK else ""
        return f"{shown}{len(self):,} row{'' if len(self) == 1 else 's'}."


def write_json(file: IO[str], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    before = "[\n"
    for row in rows:
        file.write(before + json.dumps(_strict(dict(zip(columns, row, strict=True))), default=_plain))
        before = ",\n"
    file.write("[]\n" if before == "[\n" else "\n]\n")


def write_csv(
    file: IO[str], columns: Sequence[str] | None, rows: Iterable[Sequence[Any]], delimiter: str = ","
) -> None:
    # The writer quotes a cell for any character of its line ending, so it must know both.
    writer = csv.writer(_LineFeeds(file), delimiter=delimiter, lineterminator="\r\n")
    if columns is not None:
        writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)


class _LineFeeds:
    def __init__(self, file: IO[str]) -> None:
        self._file = file

    def write(self, line: str) -> None:
        self._file.write(line[:-2] + "\n")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if value is None or type(value) is float:
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return (
        json.dumps(value, default=_plain, ensure_ascii=False)
        if isinstance(value, (list, tuple, dict))
        else value
    )


def _html(value: Any) -> str:
    # A notebook would typeset text between dollar signs.
    return "" if value is None else html.escape(str(value)).replace("$", "<span>$</span>")


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, Decimal) else str(value)


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        raise missing_package("this conversion", package) from None
