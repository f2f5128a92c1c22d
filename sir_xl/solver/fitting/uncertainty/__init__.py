"""Gives standard errors, intervals and bands for an optimum that has been found.

Read `covariance` first, and then `intervals`, which turns it into the reported estimates. Two
modules go beyond the curvature at the optimum: `profile_likelihood` widens a negative binomial
fit's intervals, and `profile_intervals` finds those beside a loose estimate. `band` makes the
fitted curve with its prediction band, from the variances of `serial_errors`.
"""
