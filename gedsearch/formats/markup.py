"""The one place where XML is parsed: no entities, nothing fetched, bounded depth, no namespaces."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

from gedsearch.errors import InputError
from gedsearch.formats import text
from gedsearch.formats.files import File
from gedsearch.formats.reading import Reading

_DECLARATION = re.compile(r"<\?xml\s[^>]*>")
# Declared standalone, an unknown entity is an error; otherwise expat drops it from a value without a word.
_STANDALONE = '<?xml version="1.0" standalone="yes"?>'
_PROLOGUE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+", re.DOTALL)
_TAG = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")


def root_name(start: str) -> str | None:
    """The root element of a document that starts so, in lower case."""
    prologue = _PROLOGUE.match(start)
    tag = _TAG.match(start, prologue.end() if prologue else 0)
    return tag[1].lower() if tag else None


class LocalNames(dict[str, str]):
    """Names without their namespace prefix, in lower case."""

    def __missing__(self, name: str) -> str:
        local = self[name] = name.rpartition(":")[2].lower()
        return local


class Document:
    def __init__(self, file: File, reading: Reading) -> None:
        self._file, self._reading = file, reading
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.EntityDeclHandler = self._refuse_entity

    @property
    def where(self) -> str:
        return f"{self._file.path}:{self.parser.CurrentLineNumber}"

    def too_deep(self) -> InputError:
        return self._reading.options.past("max_xml_depth", self.where, "levels of XML elements")

    def feed(self) -> Iterator[None]:
        """Run the parser's handlers over the file, pausing after each piece of it."""
        try:
            for number, chunk in enumerate(text.chunks(self._file, self._reading)):
                if number == 0:
                    chunk = _STANDALONE + _DECLARATION.sub(lambda old: "\n" * old[0].count("\n"), chunk, 1)
                self.parser.Parse(chunk, False)
                yield
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            cause = "the file ends too early" if cause == expat.errors.XML_ERROR_NO_ELEMENTS else cause
            raise InputError(f"{self._file.path}:{error.lineno}: malformed XML: {cause}") from None
        finally:
            # The handlers hold the parser; without this each file waits for the garbage collector.
            self.parser.EntityDeclHandler = self.parser.StartElementHandler = None
            self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        yield

    def visit(self, start: Callable[[str, dict[str, str]], object], end: Callable[[str], object]) -> None:
        """Parse the whole file, calling back with each element's name as it is written."""
        depth = 0

        def enter(name: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth += 1
            if depth > self._reading.options.max_xml_depth:
                raise self.too_deep()
            start(name, attributes)

        def leave(name: str) -> None:
            nonlocal depth
            depth -= 1
            end(name)

        self.parser.StartElementHandler, self.parser.EndElementHandler = enter, leave
        for _ in self.feed():
            pass

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(f"{self.where}: the XML entity {name!r} is not expanded; write its text in place")
