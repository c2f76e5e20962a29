import random

import pytest

from gedsearch.costs import detect, resolve
from gedsearch.formats import read_graphs
from tests.costs.standard import STANDARD, assert_tables_are_standard

# Archive, folder, the preset that is detected, and the presets that are meant for it.
COLLECTIONS = [
    ("iam-mutagenicity", "Mutagenicity/data", "chem", ["chem", "muta-n", "unit"]),
    ("iam-aids", "AIDS/data", "chem", ["chem", "unit"]),
    ("greyc-gxl", "mao", "chem", ["chem-greyc"]),
    ("iam-protein", "Protein/data", "protein", ["protein"]),
    ("iam-grec", "GREC/data", "grec", ["grec"]),
    ("iam-letter", "Letter/HIGH", "letter", ["letter", "letter-medium", "letter-low"]),
    ("iam-fingerprint", "Fingerprint/data", "fingerprint", ["fingerprint", "fingerprint-angle"]),
    ("cmu-house", "CMU-GED/CMU", "cmu", ["cmu"]),
]


@pytest.mark.parametrize(("archive", "folder", "detected", "presets"), COLLECTIONS)
def test_presets_are_detected_and_price_real_graphs_as_published(public, archive, folder, detected, presets):
    rng = random.Random(0)
    graphs = list(read_graphs(rng.sample(sorted((public.unpacked(archive) / folder).glob("*.gxl")), 60)))
    nodes = [attributes for graph in graphs for attributes in graph.nodes.values()]
    edges = [edge[2] for graph in graphs for edge in graph.edges]
    assert detect(nodes, edges) == detected
    for name in presets:
        for kind, elements in (("node", nodes), ("edge", edges)):
            sample = rng.sample(elements, 60) + sorted(elements, key=lambda each: len(str(each)))[-5:]
            assert_tables_are_standard(resolve(name), STANDARD[name], kind, sample[::2], sample)
