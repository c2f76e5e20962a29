"""From SMILES to packs, on all cores and with no Python object for an atom or a bond."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Attributes
from gedsearch.core.pack import GraphPack, offsets
from gedsearch.core.processes import can_start_processes, map_in_processes
from gedsearch.core.threads import all_cores
from gedsearch.formats import chemistry
from gedsearch.formats.chemistry import Structure
from gedsearch.formats.common.context import Item, ReadContext
from gedsearch.formats.common.graph_builder import named
from gedsearch.formats.common.pack_builder import Codes
from gedsearch.formats.options import ReadOptions

# Half a second of RDKit's work, which is also about what it takes to start a process.
_ROWS_A_BATCH = 2000
# A file of up to so many batches is parsed in this process.
_FEW_BATCHES = 3
# Reading the rows and storing the packs keep up with about so many parsers.
_MAX_PROCESSES = 8


class Row(NamedTuple):
    """All that a row tells. The other fields are those of a `Graph`."""

    smiles: str
    name: str
    origin: str
    attributes: Attributes
    class_: str | None = None
    split: str | None = None


class _Parsed(NamedTuple):
    """Some SMILES: the errors of the bad ones by their places, and the others' graphs, without names."""

    errors: dict[int, InputError]
    pack: GraphPack


def molecules_of(rows: Iterator[Row | InputError], name: str, context: ReadContext) -> Iterator[Item]:
    packs: deque[tuple[int, GraphPack]] = deque()

    def checked_rows() -> Iterator[Row | InputError]:
        for batch, (errors, pack) in _parsed_batches(_until_lost(rows), context.options):
            packs.append((len(batch), pack))
            places = count()
            for row in batch:
                if isinstance(row, Row) and (error := errors.get(next(places))):
                    yield InputError(f"{row.origin}: {error}")
                else:
                    yield row

    items = named(checked_rows(), name, context, keeps_own_name=lambda: True, renamed=Row._replace)
    for first in items:
        n_rows, pack = packs.popleft()
        batch = [first, *islice(items, n_rows - 1)]
        yield from (item for item in batch if isinstance(item, InputError))
        if good := [item for item in batch if isinstance(item, Row)]:
            _, names, origins, attributes, classes, splits = map(list, zip(*good, strict=True))
            yield replace(
                pack, names=names, origins=origins, attributes=attributes, classes=classes, splits=splits
            )


def _until_lost(rows: Iterator[Row | InputError]) -> Iterator[Row | InputError]:
    """The error that ends a file must not overtake the rows that are still being parsed."""
    try:
        yield from rows
    except InputError as error:
        yield error


def _parsed_batches(
    rows: Iterator[Row | InputError], options: ReadOptions
) -> Iterator[tuple[list[Row | InputError], _Parsed]]:
    waiting: deque[list[Row | InputError]] = deque()

    def tasks() -> Iterator[list[str]]:
        while batch := list(islice(rows, _ROWS_A_BATCH)):
            waiting.append(batch)
            yield [row.smiles for row in batch if isinstance(row, Row)]

    chemistry.rdkit()
    rest, parse, n_processes = tasks(), partial(_parse, options), min(all_cores(), _MAX_PROCESSES)
    first = list(islice(rest, _FEW_BATCHES + 1))
    if len(first) > _FEW_BATCHES and n_processes > 1 and can_start_processes():
        results = map_in_processes(parse, chain(first, rest), n_processes)
    else:
        results = map(parse, chain(first, rest))
    return ((waiting.popleft(), result) for result in results)


def _parse(options: ReadOptions, batch: Sequence[str]) -> _Parsed:
    with chemistry.quiet():
        outcomes = chemistry.smiles_structures(batch, options)
    errors = {place: each for place, each in enumerate(outcomes) if isinstance(each, InputError)}
    return _Parsed(errors, _pack([each for each in outcomes if isinstance(each, Structure)], options))


def _pack(structures: Sequence[Structure], options: ReadOptions) -> GraphPack:
    atoms, bonds = Codes[tuple[int | str, int]](), Codes[tuple[int, int, int]]()
    node_label = atoms.of(list(chain.from_iterable([each.atoms for each in structures])))
    bond = bonds.of(list(chain.from_iterable([each.bonds for each in structures])))
    source, target, order = np.array(list(bonds), np.int32).reshape(-1, 3).T
    orders, label = np.unique(order, return_inverse=True)
    return GraphPack(
        names=[],
        directed=np.zeros(len(structures), np.bool_),
        node_start=offsets([len(each.atoms) for each in structures]),
        node_label=node_label.astype(np.int32),
        node_attributes=[chemistry.atom(element, charge, options) for element, charge in atoms],
        edge_start=offsets([len(each.bonds) for each in structures]),
        edge_source=source[bond],
        edge_target=target[bond],
        edge_label=label.astype(np.int32)[bond],
        edge_attributes=[{"valence": order} for order in orders.tolist()],
    )
