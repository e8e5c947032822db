"""HEPData's records, and its tables as YAML and in the JSON, CSV and ROOT downloads."""

from hepblue.readers.hepdata.reading import is_hepdata, needs_steering, refuse_packed

__all__ = ["is_hepdata", "needs_steering", "refuse_packed"]
