"""Checks on rows that share a time, such as age groups or regions, before they are added up."""

import numpy as np

from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.incidence.spacing import Place
from sir_xl.solver.ode.arrays import Indices
from sir_xl.solver.table import Floats

# A published total may be out of step with its parts now and then, as after a correction.
_SHARE_OF_TIMES = 0.8


def refuse_total_among_parts(values: Floats, at: Indices, place: Place) -> None:
    """Refuses a series in which one row at each time is the total of the others.

    `at` numbers the time of each of `values`. The rows of such a time add up to exactly twice the
    largest, or to a higher multiple if there are subtotals too, such as by age and by region.
    Rows that are merely all equal show nothing, and nor does a single time.
    """
    rows, sums = np.bincount(at), np.bincount(at, values)
    largest = np.full(len(rows), -np.inf)
    np.fmax.at(largest, at, values)
    times = np.flatnonzero((rows > 1) & (sums > 0))
    if len(times) < 2:
        return
    multiples = sums[times] / largest[times]
    usual = np.rint(np.median(multiples))
    agrees = np.isclose(multiples, usual, rtol=1e-9, atol=0)
    telling = times[agrees & (rows[times] > usual) & (largest[times] > 1)]
    is_at_most_times = agrees.mean() >= _SHARE_OF_TIMES and 2 * len(times) > (sums > 0).sum()
    if usual >= 2 and is_at_most_times and len(telling) >= 2:
        time = telling[0]
        row = int(np.flatnonzero((at == time) & (values == largest[time]))[0])
        raise InvalidInput(
            f"{place(row)} is {values[row]:.10g}, the total of other rows at its time, and other "
            "times have such a row too. Cases would be counted twice. Keep only the rows of "
            "totals. If they are not totals, add up each time's rows with SUMIF first."
        )


def refuse_unequal_groups(rows: Indices, place: Place) -> None:
    """In running totals, a group's absence or a repeated row would read as a burst of cases.

    `rows` is the number of rows at each time, and `place` names the first of them.
    """
    usual = np.bincount(rows).argmax()
    unusual = np.flatnonzero(rows != usual)
    if unusual.size:
        k = int(unusual[0])
        raise InvalidInput(
            f"the time of {place(k)} has {rows[k]} row(s), where most have {usual}. Totals are "
            "added only if each group has one row at each time. Delete a repeated row, or add a "
            "missing one."
        )
