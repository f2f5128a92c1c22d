"""Gives the answers that come straight from counts of new cases, with no model of the population.

There are three entry points, and each is the place to start reading:

- `counts` turns a list of cases, counts or running totals into new cases in each interval. It uses
  `spacing` to lay the rows on a grid, and `stacked` for rows that share a time.
- `growth` estimates the exponential growth rate, by the negative binomial `regression`.
- `renewal` estimates the reproduction number over time.

The last two share `curve` (the checked counts), `generation_time`, `running_totals` (whether the
counts may be totals) and `special` (a guard on SciPy).
"""
