import os
import subprocess
import sys
from pathlib import Path


def test_the_tree_finds_every_optimum_unaided_and_stays_within_its_arrays():
    seeds = "600" if os.environ.get("GEDSEARCH_SLOW") else "120"
    result = subprocess.run(
        [sys.executable, "-m", "tests.kernels.without_jit", seeds],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
