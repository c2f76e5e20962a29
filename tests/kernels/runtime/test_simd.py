"""Each operation, compiled, against its Python definition."""

import inspect

import numpy as np
import pytest

from gedsearch.core.arrays import Float32s, Int8s, Int16s, Int32s, Int64s, UInt8s
from gedsearch.kernels.runtime import simd
from gedsearch.kernels.runtime.jit import kernel
from gedsearch.kernels.runtime.simd import BITS_PER_OCTAVE, BYTE_LANES, LANES, load, store
from gedsearch.kernels.runtime.structs import Struct, at

SPECIAL = np.array([0, -0.0, 1, -1, 1e-30, 3e38, -3e38, np.inf, -np.inf, np.nan], np.float32)


class Data(Struct):
    """Inputs of 16 numbers each, and room for the results."""

    any_floats: Float32s
    numbers: Float32s
    ticks: Int64s
    indices: Int32s
    octets: UInt8s
    lanes: Int8s
    shorts: Int16s
    float_results: Float32s
    integer_results: Int64s


def on_floats(data):
    x, y, out = load(data.any_floats, 0), load(data.any_floats, 7), data.float_results
    results = (
        x + y, x - y, x * y, x / y, x + 1, 2 - x, 0.5 * x, 1 / x, simd.floats(3),
        simd.maximum(x, y), simd.minimum(x, y), simd.maximum(x, -2), simd.minimum(x, 2),
        simd.where(x < y, x, y), simd.where(x > 0, 7, y), simd.where(x == y, x, 7),
        simd.gather(data.any_floats, data.indices, 3),
    )  # fmt: skip
    for position in range(len(results)):
        store(out, position * LANES, results[position])
    store(out, len(results) * LANES, 0.25)
    data.integer_results[0] = simd.bitmask(x < y)
    data.integer_results[1] = simd.bitmask(x == y)
    data.integer_results[2] = simd.bitmask(1 > x)  # noqa: SIM300


def on_integers(data):
    x, y, out = load(data.ticks, 0), load(data.ticks, 5), data.integer_results
    results = (
        x + y, x - y, x * 3, 5 - x, x << 2, simd.maximum(x, 0) >> 1, simd.integers(-(2**55)),
        simd.lane_numbers(), simd.maximum(x, y), simd.minimum(x, y),
        simd.where(x < y, x, y), simd.where(x > y, 2**60, y), simd.where(x == y, x, -1),
        simd.gather(data.ticks, data.indices, 1), simd.truncate(load(data.numbers, 0) * 2**24),
    )  # fmt: skip
    for position in range(len(results)):
        store(out, position * LANES, results[position])
    store(out, len(results) * LANES, -(2**60))


def reductions(data):
    x, ticks = load(data.numbers, 1), load(data.ticks, 1)
    data.float_results[0] = simd.reduce_max(x)
    data.float_results[1] = simd.reduce_sum(x)
    data.float_results[2] = simd.extract(x, data.indices[0] % LANES)
    data.integer_results[0] = simd.reduce_max(ticks)
    data.integer_results[1] = simd.extract(ticks, 7)
    data.integer_results[2] = simd.lowest_bit(simd.bitmask(ticks == simd.reduce_max(ticks)))
    data.integer_results[3] = simd.excess_of_16(data.octets, at(data.octets, 16))
    data.integer_results[4] = simd.excess_of_8(at(data.octets, 3), at(data.octets, 24))


def on_bytes(data):
    x, indices = load(data.lanes, 0) - 20, load(data.lanes, BYTE_LANES)
    data.integer_results[0] = simd.reduce_max(x)
    data.integer_results[1] = simd.reduce_sum(indices * 4)
    store(data.lanes, 0, simd.maximum(simd.permute(x, indices), -9) + simd.minimum(x, indices))
    for lane in range(BYTE_LANES):
        data.integer_results[2 + lane] = data.lanes[lane]


def on_counts(data):
    simd.prefetch(data.octets, 1000)
    missing = simd.shortfall(data.octets, 0, data.octets[0]) + simd.shortfall(data.octets, 0, 255) * 3
    wide = simd.widen(simd.maximum(missing - 300, 0)) * 2**40
    store(data.integer_results, 1, wide)
    data.integer_results[0] = simd.bitmask(wide < 2**46)


def on_shorts(data):
    x, y = simd.load_wide(data.shorts, 0), simd.load_wide(data.shorts, 9)
    data.integer_results[0] = simd.reduce_max(x)
    data.integer_results[1] = simd.reduce_sum(simd.maximum(x, 0))
    data.integer_results[2] = simd.bitmask(x > y)
    data.integer_results[3] = simd.bit_count(simd.bitmask(x < 0))
    store(data.shorts, 1, simd.where(x == y, 7, simd.minimum(x, y) - 3))
    for lane in range(32):
        data.integer_results[4 + lane] = data.shorts[lane]


def exp_and_log(data):
    out, x = data.float_results, load(data.numbers, 0)
    store(out, 0, simd.approx_exp(x, BITS_PER_OCTAVE))
    store(out, LANES, simd.approx_log(load(out, 0), 1 / BITS_PER_OCTAVE))
    store(out, 2 * LANES, simd.approx_exp(load(data.any_floats, 0), simd.floats(BITS_PER_OCTAVE * 16)))


CASES = [on_floats, on_integers, reductions, on_bytes, on_counts, on_shorts, exp_and_log]


def random_data(seed):
    rng = np.random.default_rng(seed)
    # Few enough digits that a sum is exact in any order.
    numbers = (rng.integers(-(2**14), 2**14, 16) / 2**8).astype(np.float32)
    return Data(
        any_floats=np.where(rng.random(16) < 0.5, rng.choice(SPECIAL, 16), numbers),
        numbers=numbers,
        ticks=rng.choice([1, 2**40, 2**57]) * rng.integers(-3, 4, 16),
        indices=rng.integers(0, 16, 16, np.int32),
        octets=rng.integers(0, 256, 32, np.uint8),
        lanes=rng.integers(0, BYTE_LANES, 2 * BYTE_LANES, np.int8),
        shorts=rng.integers(-3, 4, 32, np.int16) * 4000,
        float_results=np.zeros(20 * LANES, np.float32),
        integer_results=np.zeros(20 * LANES, np.int64),
    )


@pytest.mark.parametrize("operations", CASES)
def test_compiled_operations_equal_their_definitions(operations):
    compiled = kernel(operations)
    for seed in range(200):
        actual, expected = random_data(seed), random_data(seed)
        compiled(actual)
        with np.errstate(all="ignore"):
            operations(expected)
        np.testing.assert_array_equal(actual.integer_results, expected.integer_results)
        np.testing.assert_array_equal(actual.float_results, expected.float_results)


def test_every_operation_is_among_those_compared():
    used = {name for operations in CASES for name in operations.__code__.co_names}
    functions = inspect.getmembers(simd, inspect.isfunction)
    defined = {name for name, function in functions if function.__module__ == simd.__name__}
    assert {name for name in defined if not name.startswith("_")} <= used


def test_the_approximate_exp_is_within_7_percent_and_the_log_undoes_it():
    for exponents in np.linspace(-100, 100, 800, dtype=np.float32).reshape(-1, LANES):
        powers = simd.approx_exp(exponents, BITS_PER_OCTAVE)
        np.testing.assert_allclose(powers, np.exp2(exponents), rtol=0.07)
        np.testing.assert_allclose(simd.approx_log(powers, 1 / BITS_PER_OCTAVE), exponents, atol=1e-4)
