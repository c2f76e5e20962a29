"""Every format that can be read, and how it is recognised. Readers are imported when they are needed."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gedsearch.errors import InputError
from gedsearch.formats import markup, text
from gedsearch.formats.directions import Opposites
from gedsearch.formats.files import File

_HEAD = 1 << 14


@dataclass(frozen=True)
class Format:
    """`reader` is `module:function`, and is empty for a list of other files.

    `root` is the XML root element. `signature` is searched for in the start of a file whose extension does
    not tell. A format with `companions` spreads its graphs over files: its module's `groups` sorts them.
    """

    name: str
    reader: str
    extensions: tuple[str, ...]
    root: str | None = None
    signature: str | None = None
    opposites: Opposites = Opposites.PARALLEL
    companions: bool = False


_FORMATS = (
    Format("gxl", "gxl:read", (".gxl",), root="gxl", opposites=Opposites.PROBABLY_PARALLEL),
    Format("cxl", "", (".cxl",), root="graphcollection"),
    Format("ds", "", (".ds",)),
    Format(
        "tve",
        "tve:read",
        (".tve", ".gspan", ".lg"),
        signature=r"(?im)^[ \t]*t[ \t]*#.*\n\s*(?:[#%].*\n\s*)*(?:[ve][ \t]+\S|t[ \t]*#|\Z)"
        r"|\A\s*(?:[#%].*\n\s*)*(?:t\b.*\n\s*)?v[ \t]+\S+.*\n\s*(?:[ve][ \t]|\Z)",
        opposites=Opposites.ONE_IF_ALL,
    ),
)
FORMATS = {format.name: format for format in _FORMATS}
_BY_EXTENSION = {extension: format for format in _FORMATS for extension in format.extensions}
_BY_ROOT = {format.root: format for format in _FORMATS if format.root}
# What else people keep beside their graphs: such files in a folder are not looked into.
_UNRELATED = (
    "md rst html pdf eps ps tex bib doc docx png jpg jpeg gif svg bmp py pyc ipynb sh java m r c cpp h"
)
UNRELATED = frozenset(
    f".{extension}" for extension in f"{_UNRELATED} dtd xsd toml log bak duckdb wal".split()
)


def named(name: str) -> Format:
    name = name.lower().replace("/", "")
    format = FORMATS.get(name) or _BY_EXTENSION.get(f".{name}")
    if format is None:
        raise InputError(f"--input-format {name!r} is unknown; choose one of {', '.join(FORMATS)}")
    return format


def by_name(file: File) -> Format | None:
    return _BY_EXTENSION.get(file.extension)


def detect(file: File) -> Format | None:
    start = text.preview(file.head(_HEAD))
    if format := _BY_ROOT.get(markup.root_name(start) or "") or by_name(file):
        return format
    start += "\n"
    return next((f for f in _FORMATS if f.signature and re.search(f.signature, start)), None)
