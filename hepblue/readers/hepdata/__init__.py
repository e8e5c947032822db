"""HEPData tables, as YAML and in the CSV and ROOT downloads."""

from hepblue.readers.hepdata.reading import is_hepdata, needs_steering

__all__ = ["is_hepdata", "needs_steering"]
