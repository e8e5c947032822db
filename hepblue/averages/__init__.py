"""The average of a few numbers, typed as papers print them."""

from hepblue.averages.averaging import average
from hepblue.averages.result import Average

__all__ = ["Average", "average"]
