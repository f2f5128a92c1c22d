"""Solves one model for many sets of values at once, side by side in arrays."""
