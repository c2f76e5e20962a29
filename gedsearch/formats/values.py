"""The one place where text becomes numbers."""

from __future__ import annotations

import re

from gedsearch.formats.options import Decimal

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def identifier(text: str) -> int | str:
    """An id or label: an integer only if it is written like one, so that `007` stays apart from `7`."""
    return int(text) if _INTEGER.fullmatch(text) else text


def is_real(text: str) -> bool:
    return _REAL.fullmatch(text) is not None


def may_group_thousands(text: str) -> bool:
    return _THOUSANDS.fullmatch(text) is not None


def real(text: str, decimal: Decimal = "auto") -> float:
    """A value that is known to be a number. Raises `ValueError` with the cause."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if "," in text and decimal == "auto" and may_group_thousands(text):
        raise ValueError(f"the comma in {text!r} is ambiguous; pass --decimal comma or --decimal point")
    plain = text.replace(",", "" if decimal == "point" and may_group_thousands(text) else ".")
    if not is_real(plain):
        raise ValueError(f"{text[:60]!r} is not a number")
    return float(plain)
