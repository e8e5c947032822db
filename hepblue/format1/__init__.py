"""Input format 1. Every reader produces a document in it, and `build` makes that a model."""
