"""Users' own ROOT objects, which a steering file names."""

from hepblue.readers.root_objects.reading import needs_steering, read_matrix, read_objects

__all__ = ["needs_steering", "read_matrix", "read_objects"]
