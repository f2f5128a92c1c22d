"""Puts counts of new cases in order of time, and refuses what no count can be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.core.series import LIST_OF_CASES, Series
from sir_xl.solver.core.table import Floats
from sir_xl.solver.incidence.spacing import EVEN, calendar_gaps


@dataclass(frozen=True)
class EpidemicCurve:
    """Holds counts of new cases in order of time. A NaN count is missing.

    `places` names each row for messages, and `interval` is the median time from one to the next.
    """

    times: Floats
    counts: Floats
    places: list[str]
    interval: float

    @classmethod
    def of(cls, series: Series) -> "EpidemicCurve":
        """Checks and sorts a series."""
        times = np.array(series.times, dtype=float)
        counts = np.array(series.values, dtype=float)
        if len(times) != len(counts):
            raise InvalidInput(
                f"counts has {len(counts):,} values for {len(times):,} times. "
                "Make them the same length."
            )
        places = series.places or [f"counts row {k + 1}" for k in range(len(counts))]
        _refuse_impossible(times, counts, places)
        if len(times) > 2 and (counts == 1).all():
            raise InvalidInput(LIST_OF_CASES)
        steps = np.sort(calendar_gaps(np.unique(times)))
        if len(steps) < 2 or len(times) > MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the counts have {len(times):,} rows at {len(np.unique(times)):,} different "
                f"times. Give from 3 to {MAX_OBSERVATIONS:,} rows, each at its own time. "
                "SIR_COUNTS adds rows up."
            )
        order = np.argsort(times, kind="stable")
        usual = float(steps[(len(steps) - 1) // 2])
        return cls(times[order], counts[order], [places[k] for k in order], usual)

    def uneven_times(self) -> Diagnosis | None:
        """Reports the first row that does not follow the one before by the usual interval."""
        steps = calendar_gaps(self.times)
        repeats = np.flatnonzero(steps == 0)
        if repeats.size:
            k = repeats[0]
            return Diagnosis(
                Kind.UNEVEN_TIMES,
                f"{self.places[k + 1]} has the same time as {self.places[k]}. Add such rows up "
                "with SIR_COUNTS, and use its result.",
            )
        uneven = np.flatnonzero(np.abs(steps / self.interval - 1) > EVEN)
        if uneven.size:
            k = uneven[0]
            return Diagnosis(
                Kind.UNEVEN_TIMES,
                f"{self.places[k + 1]} comes {steps[k]:.4g} after the row before, where most come "
                f"{self.interval:.4g} after. Use the result of SIR_COUNTS, with absent set to "
                '"carried" if that count covers the whole gap, or else to "zero" or "missing".',
            )
        return None


def _refuse_impossible(times: Floats, counts: Floats, places: Sequence[str]) -> None:
    """Refuses the first row that is not finite, or else the first negative count."""
    not_finite = np.flatnonzero(~np.isfinite(times) | np.isinf(counts))
    if not_finite.size:
        row = not_finite[0]
        checks.finite("times", times[row])
        checks.finite(places[row], counts[row])
    negative = np.flatnonzero(counts < 0)
    if negative.size:
        row = negative[0]
        raise InvalidInput(
            f"{places[row]} is {counts[row]:.10g}, which cannot be a count. Take a correction off "
            "the rows before it, leave it blank, or add up longer intervals with SIR_COUNTS."
        )
