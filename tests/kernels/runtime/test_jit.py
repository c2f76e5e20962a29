import sys

import numba
import numpy as np

from gedsearch.kernels.runtime.clock import Clock
from gedsearch.kernels.runtime.jit import kernel, prepare, step


def test_a_step_is_compiled_once_for_literals_and_integers_of_any_width():
    @step
    def scaled(number: int, factor: float, is_negated: bool) -> float:
        return -number * factor if is_negated else number * factor

    # Not a `kernel`, which would be loaded from the disk without compiling its steps.
    caller = numba.njit(lambda narrow: scaled(1, 2, True) + scaled(narrow[0], 0.5, False))
    assert caller(np.array([10], np.int32)) == 3
    assert scaled.signatures == [(numba.int64, numba.float64, numba.boolean)]


def test_a_step_gets_machine_code_only_as_a_part_of_its_kernel():
    @step
    def third(number: float) -> float:
        return number / 3

    caller = numba.njit(lambda number: third(number))
    assert caller(6.0) == 2
    [of_step], [of_caller] = (function.overloads.values() for function in (third, caller))
    assert "div" in of_caller.library.get_asm_str()
    assert "third" not in of_step.library.get_asm_str().partition("_ZN08NumbaEnv")[0]


def test_a_step_keeps_no_reference_to_an_array():
    @step
    def first(numbers) -> int:
        return numbers[0]

    caller, numbers = numba.njit(lambda numbers: first(numbers[1:])), np.arange(3)
    caller(np.arange(3))
    references = sys.getrefcount(numbers)
    assert caller(numbers) == 1
    assert sys.getrefcount(numbers) == references


def time_left(clock, now):
    return clock.end - now


def test_a_prepared_kernel_needs_no_compiling_at_its_first_call():
    entry = kernel(time_left)
    prepare(entry, Clock, int)
    assert len(entry.signatures) == 1
    assert entry(Clock(end=5, cancelled=np.zeros(1, np.int64)), 2) == 3
    assert len(entry.signatures) == 1


def test_the_users_own_kernels_keep_their_cache_folder(monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "theirs")
    kernel(time_left)
    assert numba.config.CACHE_DIR == "theirs"
