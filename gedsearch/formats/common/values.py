"""The one place where text becomes numbers and truth values."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from gedsearch.formats.common.context import shown
from gedsearch.formats.options import Decimal

INTEGER_TYPES = frozenset({"int", "integer", "long", "short", "byte", "biginteger"})
REAL_TYPES = frozenset({"float", "double", "real", "bigdecimal"})
TRUTHS = {"true": True, "1": True, "false": False, "0": False}

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_REAL = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
_PADDED = re.compile(r"[-+]?0[0-9]+|[0-9]{19,}")
# 1,234.5 and 1.234,5, also with spaces or apostrophes: the group mark, and the decimal mark if there is one.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "NaN", "nan", "-", "?"})
_NOT_GROUPED = {("?.", "auto"), ("?.", "point"), ("?,", "auto"), ("?,", "comma")}
_CHOOSE = "pass --decimal comma or --decimal point"


def identifier(text: str) -> int | str:
    """An id or label: an integer only if it is written like one, so that `007` stays apart from `7`."""
    return int(text) if _INTEGER.fullmatch(text) else text


def respelt_integers(ids: Iterable[str]) -> dict[str, str]:
    """Maps `2.0` to `2` where both occur: pandas and spreadsheets write a column with a gap as reals."""
    known = set(ids)
    return {id: id[:-2] for id in known if id.endswith(".0") and id[:-2] in known and id[:-2].isdigit()}


def is_real(text: str) -> bool:
    return _REAL.fullmatch(text) is not None


def is_missing(cell: str) -> bool:
    return cell in _MISSING


def are_numbers(cells: Iterable[str]) -> bool:
    """Whether there are numbers, in any spelling, and nothing else but missing values."""
    shapes = set(map(_shape, cells)) - {"missing"}
    return bool(shapes) and shapes.isdisjoint({"word", "truth"})


def real(text: str, decimal: Decimal = "auto") -> float:
    """A value that is known to be a number. Raises `ValueError` with the cause."""
    if decimal != "comma" and _REAL.fullmatch(text):
        return float(text)
    if decimal == "auto" and _decimal_mark(text) == "?,":
        raise ValueError(f"{shown(text)} is ambiguous; {_CHOOSE}")
    if (plain := _plain(text, decimal)) is None:
        raise ValueError(f"{shown(text)} is not a number")
    return float(plain)


def _plain(text: str, decimal: Decimal) -> str | None:
    """A number as Python spells it, or None for other text."""
    text = text.replace("\N{MINUS SIGN}", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (_decimal_mark(text), decimal) not in _NOT_GROUPED:
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    return text if _REAL.fullmatch(text) else None


def _decimal_mark(text: str) -> str:
    """A number's decimal mark, if any. `?,` or `?.` where the mark could also group thousands (`1,234`)."""
    grouped = _GROUPED.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if grouped is None:
        return "," if "," in text else "." if "." in text else ""
    if grouped[2] or grouped[1] not in ".,":
        return grouped[2] or ""
    return f"?{grouped[1]}" if text.count(grouped[1]) == 1 else ""


def typed(kind: str, text: str, decimal: Decimal) -> Any:
    """A value of a declared type, or None for an empty number. Raises `ValueError` with the cause."""
    text = text.strip()
    if kind in INTEGER_TYPES:
        if _INTEGER.fullmatch(text) or (text.isascii() and text.isdigit() and len(text) < 1000):
            return int(text)
        if not text:
            return None
        if not (number := real(text, decimal)).is_integer():
            raise ValueError(f"{shown(text)} is not an integer")
        return int(text) if text[1:].isdigit() and text[0] in "+-" else int(number)
    if kind in REAL_TYPES:
        return real(text, decimal) if text else None
    if kind in ("bool", "boolean"):
        if text.lower() not in TRUTHS:
            raise ValueError(f"{shown(text)} is neither true nor false")
        return TRUTHS[text.lower()]
    return from_json(text) if kind == "json" else text


def from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"{shown(text)} is not JSON") from None


def json_or_text(cell: Any) -> Any:
    try:
        return from_json(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell or None


class ColumnError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Column:
    """Finds the type of a column of trimmed text from all of its cells."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, tuple[str, int]] = {}

    def add(self, cell: str, line: int) -> None:
        shape = _shape(cell)
        self._counts[shape] += 1
        if shape not in self._first:
            self._first[shape] = cell, line

    @property
    def marks(self) -> set[str]:
        """The decimal marks that its numbers surely have."""
        return set() if "word" in self._first else self._first.keys() & {".", ","}

    def converter(self, decimal: Decimal, semicolons: bool, marks: set[str]) -> Callable[[str], Any]:
        """What gives a cell's value, or None where it is missing. `marks` are those of the whole table.

        Raises `ColumnError` where the numbers are ambiguous, or where a few words are among real numbers:
        read as text, those would all become labels.
        """
        shapes = set(self._counts) - {"missing"}
        reals = sum(self._counts[shape] for shape in shapes - {"word", "truth", "integer"})
        if "word" in shapes and reals >= self._counts["word"]:
            cell, line = self._first["word"]
            raise ColumnError(line, f"{shown(cell)} is not a number, as the other values are")
        if shapes == {"truth"}:
            return lambda cell: TRUTHS.get(cell.lower())
        if not shapes or shapes & {"word", "truth"}:
            return lambda cell: cell or None
        mark = self._mark(semicolons, marks) if decimal == "auto" else decimal
        kind = "int" if shapes <= {"integer", "?." if mark == "comma" else "?,"} else "float"
        return lambda cell: None if cell in _MISSING else typed(kind, cell, mark)

    def lenient_converter(self, decimal: Decimal, semicolons: bool, marks: set[str]) -> Callable[[str], Any]:
        """As `converter`, but nothing is refused: a cell such as `>10` among numbers stays text."""
        try:
            convert = self.converter(decimal, semicolons, marks)
        except ColumnError:
            convert = self._each_real(decimal, semicolons, marks | (self._first.keys() & {".", ","}))

        def value_or_text(cell: str) -> Any:
            try:
                return convert(cell)
            except ValueError:
                return cell

        return value_or_text

    def _each_real(self, decimal: Decimal, semicolons: bool, marks: set[str]) -> Callable[[str], Any]:
        try:
            mark = self._mark(semicolons, marks) if decimal == "auto" else decimal
        except ColumnError:
            mark = "auto"
        return lambda cell: None if cell in _MISSING else cell if _shape(cell) == "word" else real(cell, mark)

    def _mark(self, semicolons: bool, marks: set[str]) -> Decimal:
        first = self._first
        if len(self.marks) == 2:
            both = f"{shown(first['.'][0])} and {shown(first[','][0])} have different decimal marks"
            raise ColumnError(max(first["."][1], first[","][1]), f"{both}; {_CHOOSE}")
        # Unless a number shows otherwise, files delimited by semicolons have decimal commas.
        usual, unusual = ("?,", "?.") if semicolons else ("?.", "?,")
        if len(sure := self.marks or marks) != 1 and unusual in first:
            cell, line = first[unusual]
            raise ColumnError(line, f"{shown(cell)} is ambiguous; {_CHOOSE}")
        return "comma" if (sure == {","} if len(sure) == 1 else usual == "?,") else "point"


@lru_cache(maxsize=1 << 12)
def _shape(cell: str) -> str:
    """What kind of value a cell has; for a real number with a decimal mark, that mark."""
    if cell in _MISSING:
        return "missing"
    if cell.lower() in ("true", "false"):
        return "truth"
    if _PADDED.fullmatch(cell) or (plain := _plain(cell, "auto")) is None:
        return "word"
    return "integer" if plain.lstrip("+-").isdigit() else _decimal_mark(cell) or "real"
