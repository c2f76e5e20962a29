"""What a job searches, made ready as late as possible: a look-up needs neither Numba nor shards."""

from __future__ import annotations

from bisect import bisect_right
from functools import cache, cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from gedsearch.core.cost_model import CostModel
from gedsearch.core.pack import GraphPack
from gedsearch.kernels.runtime.cache import is_compiled
from gedsearch.search.records import Progress, no_progress
from gedsearch.store import engine
from gedsearch.store.shards import ShardedPack

if TYPE_CHECKING:
    from gedsearch.search.shards import Shards

COMPILING = "Compiling the kernels (once, up to a minute)"


class Targets:
    """A pack under a cost model."""

    def __init__(self, pack: GraphPack | ShardedPack, costs: CostModel) -> None:
        self.pack, self.costs = ShardedPack.of(pack) if isinstance(pack, GraphPack) else pack, costs
        self._shards: Shards | None = None
        self._bytes_before = list(accumulate((shard.n_bytes for shard in self.pack.shards), initial=0))
        self._building = engine.lock_of(object())

    @property
    def has_shards(self) -> bool:
        return self._shards is not None

    def shards(self) -> Shards:
        with self._building:
            if self._shards is None:
                from gedsearch.search.shards import Shards

                self._shards = Shards(self.pack, self.costs)
            return self._shards

    @cached_property
    def parts(self) -> list[Targets]:
        """Each shard by itself."""
        return [Targets(part, self.costs) for part in self.pack.parts()]

    def fits(self, memory: float) -> bool:
        """Whether all shards can be searched at once in so many MiB. A single one has to be."""
        return len(self.pack.shards) <= 1 or self._bytes_before[-1] <= memory * 2**20

    def n_kept(self, memory: float) -> int:
        """So many of the first shards can stay mapped, and leave room for any other."""
        largest = max(shard.n_bytes for shard in self.pack.shards)
        return bisect_right(self._bytes_before, memory * 2**20 - largest) - 1

    def store_shards(self) -> None:
        """Make sure that the shard folder, if there is one, has all that a search needs."""
        for shard in self.pack.shards:
            if shard.folder:
                from gedsearch.search.folded_shards import folded

                folded(shard, self.costs)
                shard.release()

    def release(self) -> None:
        for shard in self.pack.shards:
            shard.release()

    def __reduce__(self) -> tuple[Any, ...]:
        return Targets, (self.pack, self.costs)

    def __sizeof__(self) -> int:
        """Dask spills to disk by this. The packs take about as much as the arrays that are searched."""
        return 2 * self._bytes_before[-1]


def load_kernels(progress: Progress = no_progress) -> None:
    if not kernels_are_loaded():
        must_compile = not is_compiled()
        if must_compile:
            progress(COMPILING, 0, None)
        _load_kernels()
        if must_compile:
            progress(COMPILING, 1, 1)


def kernels_are_loaded() -> bool:
    return bool(_load_kernels.cache_info().currsize)


@cache
def _load_kernels() -> None:
    from gedsearch.kernels.workspace import compile_kernels

    compile_kernels()
