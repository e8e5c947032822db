"""A steering file: format 1 with `inputs`, which names the files that hold the measurements.

Each input is read into an open combination. Every step is arithmetic on that model, and the inputs
are then joined into one document of plain format 1.
"""

from hepblue.steering.definition import STEERING
from hepblue.steering.resolving import resolve

__all__ = ["STEERING", "resolve"]
