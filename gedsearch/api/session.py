"""What an index keeps between calls: the loaded collection, with shards and a cache for each cost model."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import NamedTuple

from gedsearch.api.choosing import Choice
from gedsearch.api.options import Options, memory_budget
from gedsearch.api.requirements import require_of_index
from gedsearch.core.arrays import Bools
from gedsearch.core.errors import DatabaseError, GedsearchWarning, InputError
from gedsearch.costs import CostModel, from_definition, resolve
from gedsearch.search.cache import DistanceCache, unwritten_caches
from gedsearch.search.job import Job
from gedsearch.search.records import Progress, no_progress
from gedsearch.search.targets import Targets, kernels_are_loaded
from gedsearch.store import collection as stored
from gedsearch.store import engine
from gedsearch.store.collection import Collection
from gedsearch.store.database import Database, Stamp
from gedsearch.store.engine import Connection
from gedsearch.store.models import StoredModel

# Shards are kept for so many cost models.
_MODELS_KEPT = 2
_UPDATING = "Building shards"


class Loaded(NamedTuple):
    stamp: Stamp | None
    collection: Collection
    by_costs: dict[object, tuple[Targets, DistanceCache]]


class Session:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._loaded: Loaded | None = None
        self._unwritten = unwritten_caches(database)
        self._choosing = engine.lock_of(object())

    def write_cache(self) -> None:
        """Due before anything reads the cached distances through SQL, or changes the graphs."""
        for cache in self._unwritten.copy():
            cache.write()

    def close(self) -> None:
        self.write_cache()
        self._loaded = None
        if kernels_are_loaded():
            from gedsearch.kernels.workspace import free_idle_workspaces

            free_idle_workspaces()

    def collection(self) -> Collection:
        loaded = self._loaded
        if loaded and loaded.stamp is not None and loaded.stamp == self.database.stamp():
            return loaded.collection
        with self.database.reading() as connection:
            return self.collection_in(connection)

    def collection_in(self, connection: Connection) -> Collection:
        """The collection as this connection sees it."""
        loaded = self._loaded
        if loaded is None or loaded.collection.generation != stored.generation(connection):
            # Two large collections should not be in memory at once.
            loaded = self._loaded = None
            loaded = Loaded(None, stored.load(connection, self.database), {})
        self._loaded = loaded._replace(stamp=self.database.stamp())
        return loaded.collection

    def update_shards(self, progress: Progress = no_progress) -> None:
        """Due after the graphs have changed. If it fails, the next search does it."""
        if not (folder := stored.folder_of(self.database)) or not self.database.is_writable():
            return
        try:
            with self.database.reading() as connection:
                if not (stored.needs_folder(connection) or folder.path.exists()):
                    return
                progress(_UPDATING, 0, None)
                collection = self.collection_in(connection)
            parts = Targets(collection.pack, costs_for(collection.default_model, {})).parts
            for done, part in enumerate(parts, 1):
                part.store_shards()
                progress(_UPDATING, done, len(parts))
        except DatabaseError as error:
            warnings.warn(f"the next search will build the shards: {error}", GedsearchWarning, stacklevel=3)

    def selection(self, where: str | None) -> tuple[Collection, Bools | None]:
        if where is None:
            return self.collection(), None
        # The condition may ask for cached distances.
        self.write_cache()
        with self.database.reading() as connection:
            collection = self.collection_in(connection)
            return collection, stored.matching(connection, collection, where)

    def job(self, collection: Collection, options: Options, any_method: bool = False) -> Job:
        choice = Choice.of(options)
        if choice.is_named and (not any_method or options.get("scheduler")):
            raise InputError("only distance, explain, knn and range take a method, and not with a scheduler")
        costs = costs_for(collection.default_model, options)
        require_of_index(costs, collection.conventions)
        targets, cache = self._under(costs, collection)
        is_cached = options.get("cache", True) and costs.fingerprint is not None
        return choice.job(targets, cache if is_cached else None, memory_budget(options.get("memory")))

    def _under(self, costs: CostModel, collection: Collection) -> tuple[Targets, DistanceCache]:
        loaded = self._loaded
        kept = loaded.by_costs if loaded and loaded.collection is collection else {}
        # A model without a fingerprint is kept alive by its targets, so that its id is not used again.
        key = costs.fingerprint or id(costs)
        with self._choosing:
            if key not in kept:
                if len(kept) == _MODELS_KEPT:
                    del kept[next(iter(kept))]
                cache = DistanceCache(self.database, collection, costs, self._unwritten)
                kept[key] = Targets(collection.pack, costs), cache
            return kept[key]


@lru_cache(16)
def model_of(stored_model: StoredModel) -> CostModel:
    return from_definition(stored_model.name, stored_model.definition)


def costs_for(default: StoredModel | None, options: Options) -> CostModel:
    spec = options.get("costs")
    if spec is None:
        spec = model_of(default) if default else "unit"
    return resolve(spec, options.get("node_label"), options.get("edge_label"), options.get("subgraph", False))
