"""Long runs: work cut into chunks, on threads or a Dask cluster, in shards, and resumable."""

from hepblue.runs.runner import Runner

__all__ = ["Runner"]
