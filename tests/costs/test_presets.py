import pickle
import random
import subprocess
import sys

import pytest

from gedsearch.costs import detect, from_definition, resolve
from gedsearch.costs.catalog import preset_names
from tests.costs.standard import STANDARD, assert_tables_are_standard


def any_attributes(rng):
    """Attributes that every preset can price, for a node or an edge."""
    return {
        "chem": rng.choice("CNO"),
        "valence": rng.randint(1, 2),
        "type": rng.randint(0, 1),
        "sequence": "".join(rng.choices("AG", k=rng.choice([0, 2, 60]))),
        "frequency": rng.randint(1, 2),
        "type0": rng.choice([1.0, 4.0]),
        "type1": rng.choice([4.0, 5.0]),
        "x": rng.uniform(0, 500),
        "y": rng.uniform(0, 500),
        "orient": rng.uniform(-1, 1),
        "angle": rng.uniform(-3.14, 3.14),
        "dist": rng.uniform(0, 200),
    }


@pytest.mark.parametrize("name", preset_names())
@pytest.mark.parametrize("sizes", [(12, 30), (30, 3), (0, 4), (4, 0), (0, 0)])
def test_preset_equals_its_plain_reading_also_when_stored_or_pickled(name, sizes):
    rng = random.Random(1)
    sources, targets = ([any_attributes(rng) for _ in range(size)] for size in sizes)
    targets[:2] = sources[:2] if targets else []
    model = resolve(name)
    for copy in (model, from_definition(name, model.definition), pickle.loads(pickle.dumps(model))):
        assert copy.fingerprint == model.fingerprint
        for kind in ("node", "edge"):
            assert_tables_are_standard(copy, STANDARD[name], kind, sources, targets)


@pytest.mark.parametrize(
    ("nodes", "edges", "expected"),
    [
        ([], [], "unit"),
        ([{"chem": "C"}], [], "chem"),
        ([{"chem": "C"}, {}], [{"valence": 1}], "unit"),
        ([{"chem": "C"}], [{"order": 1}], "unit"),
        ([{"x": 0.5, "y": 0.5}], [{}], "letter"),
        ([{"x": 0.5, "y": 0.5, "label": "town"}], [{}], "unit"),
        ([{"label": "town"}], [{"dist": 3.5}], "unit"),
    ],
)
def test_detection_never_picks_a_preset_that_misses_attributes_or_ignores_labels(nodes, edges, expected):
    assert detect(nodes, edges) == expected


def test_loading_every_preset_imports_no_compiler():
    script = (
        "import sys; from gedsearch.costs import catalog; "
        "[catalog.resolve(name) for name in catalog.preset_names()]; sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
