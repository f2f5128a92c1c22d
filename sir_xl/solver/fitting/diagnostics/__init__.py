"""Decides a fit's status, and what to advise.

Read `status` first: it holds the order of all the checks. The checks themselves are in
`misreading`, `on_bounds`, `identifiability` and `noise`. Each gives a Diagnosis, or None if it
finds nothing. They share the two `measures` of a fit, and take their remedies from `advice`.
"""
