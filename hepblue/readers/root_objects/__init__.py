"""Users' own ROOT objects, which a steering file names."""
