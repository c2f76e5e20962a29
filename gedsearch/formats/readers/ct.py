"""ChemDraw connection tables, as in the GREYC collections: a title, two counts, the atoms, the bonds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gedsearch.core.errors import InputError
from gedsearch.formats import chemistry
from gedsearch.formats.common import text, values
from gedsearch.formats.common.context import Item, ReadContext, shown
from gedsearch.formats.common.files import File
from gedsearch.formats.common.graph_builder import GraphBuilder
from gedsearch.formats.common.rdkit_molecules import ATOMIC_NUMBERS
from gedsearch.formats.options import Decimal


def read(file: File, context: ReadContext, name: str) -> Iterator[Item]:
    rows = ((number, line.split()) for number, line in text.content_lines(file, context))
    line, counts = next((row for row in rows if _are_integers(row[1], 2) and len(row[1]) == 2), (0, []))
    if not counts:
        raise InputError(f"{file.path}:1: no line with the numbers of atoms and of bonds")
    atoms, bonds = map(int, counts)
    context.check_size(f"{file.path}:{line}", atoms, bonds)
    builder = GraphBuilder(context, file.path, line, name)
    positions = []
    for line, fields in rows:
        try:
            if len(builder.nodes) < atoms:
                builder.add_node(line, len(builder.nodes) + 1, _atom(fields, context))
                positions.append([values.real(field, _mark(field)) for field in fields[:3]])
            elif len(builder.edges) == bonds:
                raise ValueError(
                    f"more than the {atoms} atoms and {bonds} bonds that line {builder.line} announces"
                )
            elif _are_integers(fields, 3):
                builder.add_edge(line, (int(fields[0]), int(fields[1]), {"valence": int(fields[2])}))
            else:
                raise ValueError(f"expected a bond, `ATOM ATOM ORDER`, not {shown(' '.join(fields))}")
        except ValueError as error:
            raise InputError(f"{file.path}:{line}: {error}") from None
    if (len(builder.nodes), len(builder.edges)) != (atoms, bonds):
        builder.fail(line, f"the file ends before its {atoms} atoms and {bonds} bonds")
    chemistry.place(list(builder.nodes.values()), positions)
    yield builder.finish()


def _mark(coordinate: str) -> Decimal:
    return "comma" if "," in coordinate else "point"


def _are_integers(fields: list[str], count: int) -> bool:
    return len(fields) >= count and all(f.isascii() and f.isdigit() and len(f) < 19 for f in fields[:count])


def _atom(fields: list[str], context: ReadContext) -> dict[str, Any]:
    if len(fields) < 4 or not (fields[3][0].isalpha() or fields[3] == "*"):
        raise ValueError(f"expected an atom, `X Y Z ELEMENT`, not {shown(' '.join(fields))}")
    if context.options.atoms != "number":
        return {"chem": fields[3]}
    if fields[3] not in ATOMIC_NUMBERS:
        raise ValueError(f"{shown(fields[3])} has no atomic number; pass --atoms symbol")
    return {"chem": ATOMIC_NUMBERS[fields[3]]}
