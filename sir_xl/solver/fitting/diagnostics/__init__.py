"""Decides a fit's status, and what to advise."""
