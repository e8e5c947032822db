"""A steering file: format 1 with `inputs`, which names the files that hold the measurements."""

from hepblue.steering.definition import STEERING
from hepblue.steering.resolving import resolve

__all__ = ["STEERING", "resolve"]
