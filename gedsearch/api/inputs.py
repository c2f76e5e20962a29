"""Everything that may stand for graphs: files, NetworkX graphs, molecules, and collections of these."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from gedsearch.api.conventions import MIXED_BONDS, conformed, mixes_bonds
from gedsearch.api.vocabulary import check_atoms
from gedsearch.core.errors import GedsearchWarning, InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.formats import ReadOptions, read
from gedsearch.formats.objects import converter_for, pyg_members
from gedsearch.formats.stream import bounded_packs

# A path, a `Graph`, or what `formats.objects` converts; an iterable of them, or a mapping by name.
Source = Any


def flatten(source: Source, reading: ReadOptions) -> Iterator[str | Path | Graph]:
    """Text is left for the caller, to whom it may be a path or a stored graph's name."""
    if isinstance(source, (Graph, str)):
        yield source
    elif isinstance(source, os.PathLike):
        yield Path(source)
    elif convert := converter_for(source):
        yield convert(source, reading)
    elif isinstance(source, Mapping):
        for name, member in source.items():
            yield replace(one_graph(member, reading), name=str(name))
    elif (members := pyg_members(source)) is not None:
        yield from flatten(members, reading)
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        for member in source:
            yield from flatten(member, reading)
    else:
        raise InputError(
            "expected a path, a NetworkX graph, an RDKit molecule or a gedsearch.Graph (or a graph of "
            f"igraph, rustworkx or PyTorch Geometric, or an adjacency matrix), not {source!r:.60}"
        )


def packs(
    source: Source,
    reading: ReadOptions,
    on_skip: Callable[[InputError], None],
    adapt_graph: Callable[[Graph], Graph],
    adapt_pack: Callable[[GraphPack], GraphPack],
) -> Iterator[GraphPack]:
    """Graphs that are in memory go through `adapt_graph`, and those from files through `adapt_pack`."""
    # Paths are read together, because a list of classes may annotate the files beside it.
    for in_memory, run in groupby(flatten(source, reading), key=lambda item: isinstance(item, Graph)):
        items: Iterator[Any] = run
        if in_memory:
            yield from bounded_packs(map(adapt_graph, items))
        else:
            yield from map(adapt_pack, read(list(items), reading, on_skip))


def graphs_of(source: Source, reading: ReadOptions) -> Iterator[Graph]:
    for item in flatten(source, reading):
        if isinstance(item, Graph):
            yield item
        else:
            for pack in read([item], reading):
                yield from map(pack.graph, range(len(pack)))


def one_graph(source: Source, reading: ReadOptions) -> Graph:
    return only(list(graphs_of(source, reading)), source)


def comparable_graphs(sources: Sequence[Source], reading: ReadOptions) -> list[list[Graph]]:
    """The graphs of each source, where no index says how to read molecules.

    Bonds are aromatic, unless a graph that has to be taken as it is holds a Kekulé form.
    """
    graphs = [[conformed(graph, reading) for graph in graphs_of(source, reading)] for source in sources]
    if mixes_bonds([graph for some in graphs for graph in some]):
        if reading.bonds == "auto" and can_be_read_again(sources):
            return comparable_graphs(sources, replace(reading, bonds="kekule"))
        warnings.warn(MIXED_BONDS, GedsearchWarning, stacklevel=2)
    return graphs


def comparable_pair(a: Source, b: Source, reading: ReadOptions) -> tuple[Graph, Graph]:
    first, second = comparable_graphs((a, b), reading)
    pair = only(first, a), only(second, b)
    check_atoms(*pair)
    return pair


def can_be_read_again(source: Source) -> bool:
    """False if it holds an iterator, or a path to a pipe."""
    if isinstance(source, str | os.PathLike):
        return os.path.isfile(source) or os.path.isdir(source)
    if converter_for(source) or not isinstance(source, Iterable):
        return True
    members = source.values() if isinstance(source, Mapping) else source
    return (
        isinstance(source, Sized)
        and not isinstance(source, Iterator)
        and all(map(can_be_read_again, members))
    )


def only(graphs: list[Graph], source: Source) -> Graph:
    if len(graphs) != 1:
        what = source if isinstance(source, str | os.PathLike) else "the argument"
        raise InputError(f"{what} holds {len(graphs)} graphs, and one is needed here")
    return graphs[0]
