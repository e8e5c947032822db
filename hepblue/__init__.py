"""Combine correlated measurements with the standard and the iterative BLUE."""

from hepblue._version import __version__

__all__ = ["__version__"]
