"""Finds cost models: presets by name or by the graphs' attributes, and users' files by path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from gedsearch.core.cost_model import CostModel
from gedsearch.core.errors import CostError
from gedsearch.core.graph import Attributes
from gedsearch.costs.definition import build, from_definition, relabelled, with_free_insertions
from gedsearch.costs.document import Entry, suggestion

CostSpec = str | Path | Mapping[str, Any] | CostModel
Labels = str | Sequence[str] | None
_ChosenLabels = tuple[tuple[str, tuple[str, ...]], ...]

_FOLDER = Path(__file__).with_name("presets")


class _Signature(NamedTuple):
    """The attributes by which a preset is recognised; if `only`, the graphs have no others."""

    nodes: set[str]
    edges: set[str]
    only: bool = False


# Any graph may have coordinates, so presets for drawings are chosen only where they would ignore no label.
_SIGNATURES = {
    "protein": _Signature({"type", "sequence"}, {"frequency", "type0"}),
    "grec": _Signature({"type", "x", "y"}, {"frequency", "type0"}),
    "chem": _Signature({"chem"}, {"valence"}),
    "letter": _Signature({"x", "y"}, set(), only=True),
    "fingerprint": _Signature({"x", "y"}, {"orient", "angle"}, only=True),
    "cmu": _Signature({"x", "y"}, {"dist"}, only=True),
}


def resolve(
    spec: CostSpec, node_label: Labels = None, edge_label: Labels = None, subgraph: bool = False
) -> CostModel:
    """The model for a preset's name, a TOML file's path, or such a file's content as a dict.

    `node_label` and `edge_label` name the attributes that make a label, as a list or separated by commas.
    """
    model = _model(spec)
    if node_label is None and edge_label is None and not subgraph:
        return model
    labels = {"nodes": node_label, "edges": edge_label}
    chosen = tuple(
        (kind, tuple(attribute_names(names))) for kind, names in labels.items() if names is not None
    )
    if model.definition is None:
        return _variant(model, chosen, subgraph)
    return _defined_variant(model.name, model.definition, chosen, subgraph)


def _variant(model: CostModel, labels: _ChosenLabels, subgraph: bool) -> CostModel:
    model = relabelled(model, dict(labels)) if labels else model
    return with_free_insertions(model) if subgraph else model


@lru_cache(16)
def _defined_variant(name: str, definition: str, labels: _ChosenLabels, subgraph: bool) -> CostModel:
    """Building a model takes longer than an easy search."""
    return _variant(from_definition(name, definition), labels, subgraph)


def attribute_names(labels: str | Sequence[str]) -> list[str]:
    if isinstance(labels, str):
        return [name.strip() for name in labels.split(",") if name.strip()]
    return list(labels)


def detect(node_attributes: Iterable[Attributes], edge_attributes: Iterable[Attributes]) -> str:
    """The preset whose attributes all these nodes and edges have, else `unit`."""
    return _detected(frozenset(map(frozenset, node_attributes)), frozenset(map(frozenset, edge_attributes)))


@lru_cache(16)
def _detected(nodes: frozenset[frozenset[str]], edges: frozenset[frozenset[str]]) -> str:
    for name, signature in _SIGNATURES.items():
        wanted = [(signature.nodes, present) for present in nodes]
        wanted += [(signature.edges, present) for present in edges]
        if nodes and all(needed == has if signature.only else needed <= has for needed, has in wanted):
            return name
    return "unit"


def preset_names() -> list[str]:
    return sorted((file.stem for file in _FOLDER.glob("*.toml")), key=lambda name: (name != "unit", name))


def preset_document(name: str) -> Entry:
    if name not in preset_names():
        raise CostError(
            f"there is no cost preset and no costs file {name!r}; {suggestion(name, preset_names())}"
        )
    return Entry.read(_FOLDER / f"{name}.toml")


@cache
def _preset(name: str) -> CostModel:
    return build(name, preset_document(name))


def _model(spec: CostSpec) -> CostModel:
    if isinstance(spec, CostModel):
        return spec
    if isinstance(spec, Mapping):
        return build("custom", Entry(spec, "costs"))
    if not isinstance(spec, str | Path):
        raise CostError(f"costs must be a preset's name, a file, a dict or custom_costs(...), not {spec!r}")
    if isinstance(spec, str) and "." not in spec and "/" not in spec and "\\" not in spec:
        try:
            return _preset(spec)
        except CostError:
            if not Path(spec).is_file():
                raise
    return build(Path(spec).name, Entry.read(Path(spec)))
