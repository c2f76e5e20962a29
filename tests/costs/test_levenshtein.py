import random
import subprocess
import sys

import numpy as np

from gedsearch.costs.comparisons import Levenshtein
from tests.costs.standard import levenshtein


def test_levenshtein_equals_the_textbook_table_across_word_boundaries():
    rng = random.Random(0)
    lengths = [0, 0, 1, 2, 3, 5, 8, 31, 63, 64, 65, 127, 128, 129, 150]
    sources, targets = (["".join(rng.choices("ABé🧬", k=n)) for n in lengths] for _ in range(2))
    targets += [text[:40] + text[42:] for text in sources]
    comparison = Levenshtein(1.0, "sequence")
    table = comparison.costs(comparison.encode(sources), comparison.encode(targets))
    assert np.array_equal(table, [[levenshtein(a, b) for b in targets] for a in sources])


def test_the_kernel_is_ready_before_the_first_table_is_asked_for():
    script = (
        "from gedsearch.costs.comparisons import Levenshtein; Levenshtein(1.0, 's').encode(['AB']);"
        "from gedsearch.kernels.levenshtein import levenshtein_table as kernel;"
        "assert len(getattr(kernel, 'signatures', ['not compiled at all'])) == 1"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
