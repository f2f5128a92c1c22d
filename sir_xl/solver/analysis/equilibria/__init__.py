"""The states at which a model comes to rest, and whether they are stable."""
