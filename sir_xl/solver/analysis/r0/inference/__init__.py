"""Infers who is infected from the flows of a model."""
