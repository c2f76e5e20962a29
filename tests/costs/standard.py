"""The standard costs in plain Python, for the oracle. Imports nothing from the product."""

import math
from collections import Counter

import numpy as np
import pytest


def levenshtein(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        above, row = row, [i]
        for j, y in enumerate(b, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (x != y)))
    return row[-1]


def euclid(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def unshared_types(a, b):
    old, new = (Counter(edge[f"type{n}"] for n in range(edge["frequency"])) for edge in (a, b))
    return (old - new).total() + (new - old).total()


def turn(a, b):
    delta = abs(a["orient"] - b["orient"])
    return min(delta, math.pi - delta)


def unit(a, b):
    old, new = ({k: v for k, v in each.items() if isinstance(v, str | int)} for each in (a, b))
    return old != new


def order(bond):
    return 1.5 if bond["valence"] == 4 else bond["valence"]


def differs(name, cost):
    return lambda a, b: cost * (a[name] != b[name])


class Standard:
    def __init__(self, node, node_substitute, edge, edge_substitute):
        self.node_delete = self.node_insert = lambda _: node
        self.edge_delete = self.edge_insert = edge if callable(edge) else lambda _: edge
        self.node_substitute, self.edge_substitute = node_substitute, edge_substitute


STANDARD = {
    "unit": Standard(1, unit, 1, unit),
    "chem": Standard(2.75, differs("chem", 5.5), 0.825, differs("valence", 0.825)),
    "chem-greyc": Standard(4, differs("chem", 2), 1, differs("valence", 1)),
    "muta-n": Standard(1, differs("chem", 3), 1, differs("valence", 3)),
    "mces": Standard(
        0,
        lambda a, b: 0 if a["chem"] == b["chem"] else math.inf,
        order,
        lambda a, b: abs(order(a) - order(b)),
    ),
    "protein": Standard(
        8.25,
        lambda a, b: 16.5 if a["type"] != b["type"] else 0.75 * levenshtein(a["sequence"], b["sequence"]),
        lambda edge: 0.25 * edge["frequency"],
        lambda a, b: 0.25 * unshared_types(a, b),
    ),
    "grec": Standard(
        45,
        lambda a, b: 90 if a["type"] != b["type"] else 0.5 * euclid(a, b),
        lambda edge: 7.5 * edge["frequency"],
        lambda a, b: 7.5 * unshared_types(a, b),
    ),
    "letter": Standard(0.675, lambda a, b: 0.75 * euclid(a, b), 0.425, lambda a, b: 0),
    "letter-medium": Standard(0.75 * 0.7, lambda a, b: 0.75 * euclid(a, b), 0.25 * 1.9, lambda a, b: 0),
    "letter-low": Standard(0.25 * 0.3, lambda a, b: 0.25 * euclid(a, b), 0.75 * 0.1, lambda a, b: 0),
    "fingerprint": Standard(0.525, lambda a, b: 0, 0.125, lambda a, b: 0.25 * turn(a, b)),
    "fingerprint-angle": Standard(
        0.525,
        lambda a, b: 0,
        0.125,
        lambda a, b: 0.25 * abs(math.remainder(a["angle"] - b["angle"], math.tau)),
    ),
    "cmu": Standard(
        50_000, lambda a, b: 0, lambda edge: 0.5 * edge["dist"], lambda a, b: 0.5 * abs(a["dist"] - b["dist"])
    ),
}


def assert_tables_are_standard(model, standard, kind, sources, targets):
    costs = getattr(model, f"{kind}s")
    old, new = (costs.encode([costs.label(each) for each in side]) for side in (sources, targets))
    delete, insert, substitute = (
        getattr(standard, f"{kind}_{op}") for op in ("delete", "insert", "substitute")
    )
    assert costs.deletion(old) == pytest.approx([delete(each) for each in sources], rel=1e-14)
    assert costs.insertion(new) == pytest.approx([insert(each) for each in targets], rel=1e-14)
    expected = np.array([[substitute(a, b) for b in targets] for a in sources], float)
    assert costs.substitution(old, new) == pytest.approx(
        expected.reshape(len(sources), len(targets)), rel=1e-14
    )
