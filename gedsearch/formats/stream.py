"""Runs the readers, and gathers what they yield into packs of bounded size."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import groupby
from pathlib import Path

import numpy as np

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.formats.common.context import Item, ReadContext
from gedsearch.formats.common.directions import apply_direction
from gedsearch.formats.common.pack_builder import select
from gedsearch.formats.options import ReadOptions
from gedsearch.formats.registry import Format
from gedsearch.formats.sources import ReadTask, plan

_ELEMENTS_IN_A_PACK = 200_000
_DEFAULTS = ReadOptions()

Sources = str | Path | Iterable[str | Path]
OnSkip = Callable[[InputError], None]


def read(
    sources: Sources, options: ReadOptions = _DEFAULTS, on_skip: OnSkip | None = None
) -> Iterator[GraphPack]:
    """The graphs of files, folders and archives, in packs of bounded size.

    A bad graph or file raises `InputError`. With `options.skip_bad` the error goes to `on_skip` instead or,
    without one, into a warning.
    """
    context = ReadContext(options, on_skip)
    sources = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    found = not sources
    with ExitStack() as resources:
        for format, tasks in _runs(plan(sources, context, resources)):
            for pack in bounded_packs(_without_errors(_items(format, tasks, context), context)):
                pack = _within_limits(apply_direction(pack, format.opposites, context), context)
                if options.name_prefix:
                    pack = replace(pack, names=[options.name_prefix + name for name in pack.names])
                if len(pack):
                    found = True
                    yield pack
    if passed := context.passed_over:
        others = f" and {len(passed) - 1} more" if len(passed) > 1 else ""
        context.warn_once("passed", f"passed over {passed[0]}{others}: no graphs recognised")
    if not found and not context.skipped:
        raise InputError(f"{sources[0]}: no graphs found")


def read_graphs(
    sources: Sources, options: ReadOptions = _DEFAULTS, on_skip: OnSkip | None = None
) -> Iterator[Graph]:
    """As `read`, one graph at a time."""
    for pack in read(sources, options, on_skip):
        yield from map(pack.graph, range(len(pack)))


def _runs(tasks: list[ReadTask]) -> Iterator[tuple[Format, list[ReadTask]]]:
    """Groups of consecutive files of one format. A format with companion files is one group, at the end."""
    spread = sorted((task for task in tasks if task.format.companions), key=lambda task: task.format.name)
    ordered = [task for task in tasks if not task.format.companions] + spread
    return ((format, list(run)) for format, run in groupby(ordered, key=lambda task: task.format))


def _items(format: Format, tasks: list[ReadTask], context: ReadContext) -> Iterator[Item]:
    module, _, function = format.reader.partition(":")
    reader = getattr(import_module(f"gedsearch.formats.readers.{module}"), function)
    if format.companions:
        yield from reader(tasks, context)
        return
    for task in tasks:
        found = False
        try:
            for item in reader(task.file, context, task.name):
                found = True
                yield _annotated(item, task) if task.class_ or task.split else item
        except InputError as error:
            yield error
        else:
            if not found:
                yield InputError(f"{task.file.path}: no graph found when read as {format.name}")


def _annotated(item: Item, task: ReadTask) -> Item:
    if isinstance(item, Graph):
        return replace(item, class_=task.class_ or item.class_, split=task.split or item.split)
    if isinstance(item, GraphPack):
        classes = [task.class_] * len(item) if task.class_ else item.classes
        return replace(item, classes=classes, splits=[task.split] * len(item) if task.split else item.splits)
    return item


def bounded_packs(items: Iterable[Graph | GraphPack]) -> Iterator[GraphPack]:
    """Graphs are gathered; packs pass as they are, in their turn."""
    graphs: list[Graph] = []
    elements = 0
    for item in items:
        if isinstance(item, Graph):
            graphs.append(item)
            elements += 1 + len(item.nodes) + len(item.edges)
        if graphs and (elements >= _ELEMENTS_IN_A_PACK or isinstance(item, GraphPack)):
            yield GraphPack.of(graphs)
            graphs, elements = [], 0
        if isinstance(item, GraphPack):
            yield item
    if graphs:
        yield GraphPack.of(graphs)


def _without_errors(items: Iterator[Item], context: ReadContext) -> Iterator[Graph | GraphPack]:
    for item in items:
        if isinstance(item, InputError):
            context.refuse(item)
        else:
            yield item


def _within_limits(pack: GraphPack, context: ReadContext) -> GraphPack:
    nodes, edges = np.diff(pack.node_start), np.diff(pack.edge_start)
    too_large = (nodes > context.options.max_nodes) | (edges > context.options.max_edges)
    for graph in np.flatnonzero(too_large).tolist():
        try:
            context.check_size(pack.describe(graph), nodes[graph], edges[graph])
        except InputError as error:
            context.refuse(error)
    return select(pack, np.flatnonzero(~too_large)) if too_large.any() else pack
