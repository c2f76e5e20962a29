"""Batches of searches that use the cache and save as they go, on threads or on a Dask cluster."""
