"""Whether queries use the same labels as the stored graphs."""

from __future__ import annotations

import re
import warnings
from collections import Counter, abc
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from weakref import WeakKeyDictionary

import numpy as np

from gedsearch.core.arrays import Int64s
from gedsearch.core.cost_model import ElementCosts
from gedsearch.core.errors import CostError, GedsearchWarning
from gedsearch.core.graph import Attributes, Graph
from gedsearch.costs import CostModel
from gedsearch.costs.comparisons import Equality
from gedsearch.formats import ReadOptions, chemistry
from gedsearch.formats.common.rdkit_molecules import ATOMIC_NUMBERS
from gedsearch.store.collection import Collection

# What t/v/e and TUDataset files call a label, having no names of their own.
_UNNAMED = "label"
# A query is foreign if this share of its labels are each this much rarer than the commonest stored one.
_FOREIGN_SHARE = 0.4
_RARE = 1e-3
_SAMPLE = 1000
_MODELS_KEPT = 8
_MOLECULE_FILE = re.compile(r"\.(sdf?|mol)(\.gz)?:\d+$", re.IGNORECASE)
_HINTS = {
    "node": "for molecules, see --atoms and --hydrogens; --node-label chooses another attribute",
    "edge": "for molecules, see --bonds; --edge-label chooses another attribute",
}

_vocabularies: WeakKeyDictionary[Collection, dict[str | None, Vocabulary]] = WeakKeyDictionary()


def vocabulary_of(collection: Collection, costs: CostModel) -> Vocabulary:
    """Made once for a loaded collection and a cost model, and freed with the collection."""
    known = _vocabularies.get(collection)
    if known is None or len(known) > _MODELS_KEPT:
        known = _vocabularies[collection] = {}
    # Costs without a definition are functions, which all compare no label by equality.
    if costs.definition not in known:
        known[costs.definition] = Vocabulary(collection, costs)
    return known[costs.definition]


def check_atoms(a: Graph, b: Graph) -> None:
    """Two graphs may well share no label, so only the one sure sign gets a warning."""
    first, second = (next(iter(graph.nodes.values()), {}).get("chem") for graph in (a, b))
    for symbol, number in ((first, second), (second, first)):
        if type(number) is int and isinstance(symbol, str) and symbol in ATOMIC_NUMBERS:
            message = f"one graph names its atoms by symbol and the other by number ({_HINTS['node']})"
            warnings.warn(message, GedsearchWarning, stacklevel=2)


class Vocabulary:
    """The labels of a collection, as far as the costs compare them by equality."""

    def __init__(self, collection: Collection, costs: CostModel) -> None:
        pack = collection.pack
        self._nodes = _Labels("node", costs.nodes, *pack.label_counts("node"))
        self._edges = _Labels("edge", costs.edges, *pack.label_counts("edge"))
        index, has_bonds = collection.conventions, any("valence" in data for data, _ in self._edges.sample)
        self._is_kekule = has_bonds and index is not None and index.conventions.bonds == "kekule"
        hydrogens = sum(count for data, count in self._nodes.sample if data.get("chem") == "H")
        self._has_hydrogens = hydrogens > 0.2 * sum(count for _, count in self._nodes.sample)

    def fitted(self, query: Graph, reading: ReadOptions) -> tuple[Graph, str | None]:
        """The query, with unnamed labels under the name that the costs need, and any reason to doubt it."""
        doubt = None
        if not self._nodes.are_usual(query.nodes.values(), but=_FOREIGN_SHARE):
            nodes = list(query.nodes.values())
            if renamed := self._nodes.renamed(nodes):
                nodes, query = renamed, replace(query, nodes=dict(zip(query.nodes, renamed, strict=True)))
            doubt = self._nodes.doubt(nodes)
        edges = [edge[2] for edge in query.edges]
        if not self._edges.are_usual(edges):
            if renamed := self._edges.renamed(edges):
                named = [(u, v, data) for (u, v, _), data in zip(query.edges, renamed, strict=True)]
                edges, query = renamed, replace(query, edges=named)
            doubt = doubt or self._edges.doubt(edges)
            if not doubt and self._is_kekule and chemistry.has_aromatic_bonds(query.edges):
                doubt = "it has aromatic bonds, and the stored molecules Kekulé forms; pass --bonds kekule"
        if not doubt and self._has_hydrogens and _lacks_hydrogens(query, reading):
            doubt = "the stored molecules have their hydrogens, and it has none; pass --hydrogens add"
        return query, doubt


class _Labels:
    """Those of the stored nodes, or of the stored edges."""

    def __init__(self, kind: str, costs: ElementCosts, attributes: Sequence[Attributes], counts: Int64s):
        self._kind, self._attributes, self._counts = kind, attributes, counts
        self._equalities = [each for each in getattr(costs, "comparisons", ()) if isinstance(each, Equality)]
        self._names = [name for equality in self._equalities for name in equality.names or ()]
        sampled = np.arange(0, counts.sum(), 1 + counts.sum() // _SAMPLE)
        self.sample = self._counted(np.bincount(np.searchsorted(np.cumsum(counts), sampled, "right")))
        self.sample.sort(key=lambda pair: -pair[1])
        self._is_compared = bool(self._equalities and self.sample)
        # Where the costs name no attribute, a label is all the text and integer ones.
        self._usual_names = self._names or (_discrete_names(self.sample[0][0]) if self.sample else [])
        self._values_of = itemgetter(*self._usual_names) if self._usual_names else lambda _: None

    def are_usual(self, elements: abc.Collection[Attributes], but: float = 0) -> bool:
        """A quick test: whether their values are, as they stand, common ones, `but` for a share."""
        if not self._is_compared or not elements:
            return True
        if not self._names and not self._has_usual_names(next(iter(elements))):
            return False
        try:
            if self._usual_values.issuperset(map(self._values_of, elements)):
                return True
            usual = sum(map(self._usual_values.__contains__, map(self._values_of, elements)))
        except (KeyError, TypeError, CostError):
            return False
        return len(elements) - usual <= but * len(elements)

    def renamed(self, elements: list[Attributes]) -> list[Attributes] | None:
        names = self._names
        if len(names) != 1 or not all(_UNNAMED in data and names[0] not in data for data in elements):
            return None
        named: list[Attributes] = [{**data, names[0]: data[_UNNAMED]} for data in elements]
        return None if self._foreign(named) else named

    def doubt(self, elements: list[Attributes]) -> str | None:
        if not (rare := self._foreign(elements)):
            return None
        usual = [data for data, _ in self.sample]
        return (
            f"its {self._kind} labels ({self._examples(rare)}) hardly occur in the index, which has "
            f"{self._examples(usual)}, so the ranking means little ({_HINTS[self._kind]})"
        )

    def _has_usual_names(self, attributes: Attributes) -> bool:
        return len(attributes) == len(self._usual_names) or _discrete_names(attributes) == self._usual_names

    def _counted(self, counts: Int64s) -> list[tuple[Attributes, int]]:
        return [(self._attributes[label], int(counts[label])) for label in np.flatnonzero(counts).tolist()]

    def _label(self, attributes: Attributes) -> Hashable:
        return tuple([equality.read(attributes) for equality in self._equalities])

    def _common(self, counted: Iterable[tuple[Attributes, int]]) -> set[Hashable]:
        counts: Counter[Hashable] = Counter()
        for attributes, count in counted:
            counts[self._label(attributes)] += count
        least = _RARE * max(counts.values())
        return {label for label, count in counts.items() if count >= least}

    @cached_property
    def _common_in_sample(self) -> set[Hashable]:
        return self._common(self.sample)

    @cached_property
    def _common_in_all(self) -> set[Hashable]:
        return self._common(self._counted(self._counts))

    @cached_property
    def _usual_values(self) -> set[object]:
        return {
            self._values_of(data)
            for data, _ in self.sample
            if self._label(data) in self._common_in_sample
            and all(isinstance(data.get(name), str | int | float) for name in self._usual_names)
        }

    def _foreign(self, elements: list[Attributes]) -> list[Attributes]:
        """The elements with rare labels if they are many, else none."""
        if self.are_usual(elements, but=_FOREIGN_SHARE):
            return []
        try:
            rare = [data for data in elements if self._label(data) not in self._common_in_sample]
            if len(rare) > _FOREIGN_SHARE * len(elements):
                rare = [data for data in rare if self._label(data) not in self._common_in_all]
        except CostError:
            # The search reports a missing attribute, with its place.
            return []
        return rare if len(rare) > _FOREIGN_SHARE * len(elements) else []

    def _examples(self, elements: list[Attributes]) -> str:
        def spelt(data: Attributes) -> str:
            names = self._names or _discrete_names(data)
            return " ".join(f"{name}={value}" for name, value in data.items() if name in names)[:60] or "none"

        return ", ".join(list(dict.fromkeys(map(spelt, elements)))[:3])


def _lacks_hydrogens(query: Graph, reading: ReadOptions) -> bool:
    if (chemistry.conventions_of(query) or reading).hydrogens == "add":
        return False
    is_molecule = "smiles" in query.attributes or _MOLECULE_FILE.search(query.origin)
    return bool(is_molecule) and all(data.get("chem") != "H" for data in query.nodes.values())


def _discrete_names(attributes: Attributes) -> list[str]:
    return sorted([name for name, value in attributes.items() if isinstance(value, str | int)], key=str)
