"""Finds the values that fit best."""
