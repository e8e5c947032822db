"""A steering file: format 1 with `inputs`, which names the files that hold the measurements."""

from hepblue.readers.steering.definition import STEERING
from hepblue.readers.steering.resolving import resolve

__all__ = ["STEERING", "resolve"]
