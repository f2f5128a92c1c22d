"""Finds the highest points of curves, from where their slopes are zero and not from a table's rows.

`curves` writes a curve and its slope as formulas. `single_run` finds the peaks of one run, as
precisely as it can be solved. For a sweep, `batch_metrics` steps many runs side by side, and
`batch_peaks` collects the peaks that they pass. Read them in that order.
"""
