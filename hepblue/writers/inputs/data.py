"""An input as YAML or JSON."""

from hepblue.writers.data import write_data as write

__all__ = ["write"]
