"""Studies of a combination."""
