"""The immutable description of a combination: names and arrays, no files."""

from hepblue.model.combination import Combination
from hepblue.model.parts import Measurement, Observable, Source

__all__ = ["Combination", "Measurement", "Observable", "Source"]
