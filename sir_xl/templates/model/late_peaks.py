"""Finds the results that call a curve's last point its peak.

A curve that is still rising at t_end has its highest point there, and that is no true peak. A
result may be any formula of peaks, so it is tested as a whole: it is cut short if it mentions a
peak, and a run twice as long gives another answer.
"""

from dataclasses import replace

from sir_xl.templates.layout.copies import contains
from sir_xl.templates.layout.formulas import ABS, AND, IF, ISNUMBER, OR, Formula, N
from sir_xl.templates.model.definition import Workbench

REMEDY = "Give a later end time on the Model sheet."
# Ten times the error that a sweep may have.
_AGREEMENT = 0.0001


def mentions_peak(metric: Formula) -> Formula:
    """Returns a test of whether the result's formula has the word peak in it."""
    return contains(metric, "peak")


def later_end(bench: Workbench) -> Formula:
    """Returns the end of a run that is twice as long."""
    return 2 * bench.t_end - bench.t_start


def is_cut_short(result: Formula, in_longer_run: Formula, t_end: Formula) -> Formula:
    """Returns a test of whether a result is another in the longer run.

    A longer run that has no answer confirms nothing.
    """
    differs = ABS(N(in_longer_run) - N(result)) > _AGREEMENT * ABS(N(result))
    # A date is so large a number that a few days make too small a difference.
    is_end_time = AND(N(result).equals(t_end), N(in_longer_run) > N(result))
    return AND(ISNUMBER(result), IF(ISNUMBER(in_longer_run), OR(differs, is_end_time), True))


def numbers_that_agree(table: Formula, in_longer_run: Formula) -> Formula:
    """Returns an array formula that counts where two calls' tables hold the same number.

    Each call is named once, so that it is made once. The tiny number lets 0 agree with 0. Where
    they differ, or hold text, the division gives an error, which COUNT passes over.
    """
    ratio = f"({in_longer_run.text}+1E-99)/({table.text}+1E-99)"
    return replace(table, text=f"COUNT(1/(({ratio}-1)^2<={_AGREEMENT}^2))", value=None)
