"""Costs as whole numbers of *ticks*, so that no bound is ever the victim of rounding.

Where all costs are multiples of one *granule* (1 for `unit`, 0.275 for `chem`), ticks are exact and a lower
bound may be rounded up to the next granule. Otherwise each cost is off by under one tick, about 2**-50 of the
cost of deleting and inserting everything, and `slack` bounds the error of a whole edit path.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gedsearch.core.arrays import Floats, Int64s

# Leaves the kernels room in 64 bits for sums of duals and for tags in the low bits.
_MOST_TICKS = 2**50
_TICKS_A_GRANULE = 2**12
_LARGEST_DENOMINATOR = 10**7
_FLOAT_NOISE = 1e-14
_DECIMALS = 10**8
_SAMPLE = 4096
TOLERANCE = 1e-9
# Covers the noise of a distance that is given back as a radius. The SQL macros have the same margin.
_MARGIN = 1e-11


def with_margin(radius: float) -> float:
    """A distance up to this is within the radius, on every scale."""
    return radius * (1 + _MARGIN)


def with_tolerance(radius: float) -> float:
    """A distance above this is beyond the radius. Between the two, only a scale's `at_most` decides."""
    return radius + TOLERANCE * max(1.0, radius)


@dataclass(frozen=True)
class Scale:
    """`tick` is the cost of one tick; every distance is a multiple of `granule` ticks."""

    tick: float
    granule: int
    slack: int
    ceiling: int

    @classmethod
    def fitting(cls, tables: Sequence[Floats], total: float, operations: int) -> Scale:
        """The scale for these costs, where no useful edit path exceeds `total` or has more `operations`."""
        total = total or 1.0
        granule = _granule(tables, total)
        if granule is not None:
            # Two ticks or more, since the relaxation halves every edge's profit.
            ticks = min(_TICKS_A_GRANULE, 2 ** math.floor(math.log2(_MOST_TICKS * granule / total)))
            return cls(granule / ticks, ticks, 0, 2 * math.ceil(total / granule) * ticks)
        tick = 2.0 ** math.ceil(math.log2(total) - math.log2(_MOST_TICKS))
        return cls(tick, 1, operations, 2 * math.ceil(total / tick))

    def ticks(self, costs: Floats) -> Int64s:
        """A cost too dear to be of use becomes `ceiling`; no positive cost becomes zero."""
        granules = np.minimum(costs, self.ceiling * self.tick)
        granules /= self.tick * self.granule
        ticks: Int64s = np.maximum(np.rint(granules, out=granules), costs > 0, out=granules).astype(np.int64)
        ticks *= self.granule
        return ticks

    def round_up(self, lower: float) -> int:
        """The least distance, in ticks, that a lower bound allows."""
        return max(0, -(-math.ceil(lower) // self.granule) * self.granule)

    def at_most(self, cost: float) -> int:
        """The most ticks that a distance of at most `cost` can measure."""
        ticks = min(with_margin(cost) / self.tick, self.ceiling)
        return math.floor(ticks) // self.granule * self.granule + self.slack

    def at_least(self, cost: float) -> int:
        """The fewest ticks that a distance of at least `cost` can measure."""
        return self.round_up(min(cost * (1 - _MARGIN) / self.tick, self.ceiling) - self.slack - 1)

    def nearest(self, cost: float) -> int:
        """The ticks of a distance that was measured on another scale."""
        return round(cost / (self.tick * self.granule)) * self.granule

    def interval(self, lower: int, upper: int) -> tuple[float, float]:
        """Bounds as costs. They are equal only if the ticks are, and the slack is within `TOLERANCE`."""
        error = self.slack * self.tick if upper else 0.0
        if error <= TOLERANCE * max(1.0, upper * self.tick):
            high = _tidy(upper * self.tick)
            low = high if lower == upper else _tidy(lower * self.tick)
            if low == high and lower < upper:
                low = math.nextafter(high, 0)
            return low, high
        return max(0.0, lower * self.tick - error), upper * self.tick + error


def _tidy(cost: float) -> float:
    """Drop the noise of binary fractions, so that 3 x 0.275 is 0.825 and ties compare equal."""
    return cost if cost.is_integer() else float(f"{cost:.13g}")


def _granule(tables: Sequence[Floats], total: float) -> float | None:
    # Real-valued tables can be huge, and their first few entries give them away.
    is_large = any(table.size > _SAMPLE for table in tables)
    if is_large and _granule([table.ravel()[:_SAMPLE] for table in tables], total) is None:
        return None
    return _common_granule(tables, total) or _decimal_granule(tables, total)


def _common_granule(tables: Sequence[Floats], total: float) -> float | None:
    costs = np.concatenate([table.ravel() for table in tables])
    costs = costs[(costs > 0) & (costs <= total)]
    granule = Fraction(0)
    while costs.size:
        cost = float(costs[0])
        fraction = Fraction(cost).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(fraction - cost) > _FLOAT_NOISE * cost:
            return None
        granule = Fraction(
            math.gcd(granule.numerator, fraction.numerator),
            math.lcm(granule.denominator, fraction.denominator),
        )
        if total / granule > _MOST_TICKS / 2:
            return None
        multiples = costs[1:] / float(granule)
        costs = costs[1:][np.abs(multiples - np.rint(multiples)) > np.minimum(_FLOAT_NOISE * multiples, 1e-3)]
    return float(granule) or total


def _decimal_granule(tables: Sequence[Floats], total: float) -> float | None:
    """For differences of decimal numbers, whose noise is that of the numbers, not of the small difference."""
    common = 0
    for table in tables:
        multiples = table[(table > 0) & (table <= total)] * _DECIMALS
        largest, whole = multiples.max(initial=0), np.rint(multiples)
        noise = min(_FLOAT_NOISE * largest, 1e-4)
        if largest > _MOST_TICKS or (np.abs(multiples - whole) > noise).any() or not whole.all():
            return None
        common = math.gcd(common, int(np.gcd.reduce(whole.astype(np.int64))))
    return common / _DECIMALS if total * _DECIMALS <= common * (_MOST_TICKS // 2) else None
