"""The span of a solve and the times at which it reports."""

import math
from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats

Timesteps = float | Sequence[float] | Floats

# Times filled down a sheet as "the cell above + 0.1" drift by about this share of the span.
_DRIFT = 1e-10


class BadOutputTime(InvalidInput):
    """One of the listed times is unusable; a caller that knows its row can say so."""

    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(f"timesteps entry {index + 1} {complaint}")
        self.index = index
        self.complaint = complaint


def span(t_start: float, t_end: float) -> float:
    """The length of time from t_start to t_end, which must be positive."""
    length = checks.finite("t_end", t_end) - checks.finite("t_start", t_start)
    if length <= 0:
        raise InvalidInput(
            f"t_end is {t_end:.10g}, which is not after t_start ({t_start:.10g}). "
            "Enter a later t_end."
        )
    if math.isinf(length):
        raise InvalidInput(f"t_end ({t_end:g}) is too far from t_start. Use a longer time unit.")
    return length


def output_times(t_start: float, t_end: float, timesteps: Timesteps) -> tuple[Floats, Floats]:
    """The times to report, and how long after t_start each is.

    Solvers work in elapsed time, which keeps its precision when t_start is a date.
    """
    length = span(t_start, t_end)
    if isinstance(timesteps, float | int | np.number):
        count = checks.whole("timesteps", float(timesteps), 1, MAX_ROWS)
        elapsed = np.arange(count, dtype=float)
        if count == 1:
            return elapsed + t_start, elapsed
        elapsed[:-1] *= length / (count - 1)
        elapsed[-1] = length
        times = elapsed + t_start
        times[-1] = t_end
        return times, elapsed
    times = _listed_times(t_start, t_end, np.array(timesteps, dtype=float))
    return times, np.clip(times - t_start, 0.0, length)


def _listed_times(t_start: float, t_end: float, times: Floats) -> Floats:
    """Refuses times that are out of order, or outside the span by more than round-off."""
    if times.ndim != 1 or not 1 <= times.size <= MAX_ROWS:
        raise InvalidInput(
            f"timesteps lists {times.size:,} times. List from 1 to {MAX_ROWS:,} in one column."
        )
    slack = _DRIFT * (t_end - t_start)
    is_inside = (times >= t_start - slack) & (times <= t_end + slack)
    if not is_inside.all():
        index = int(np.flatnonzero(~is_inside)[0])
        raise BadOutputTime(
            index,
            f"is {times[index]:.10g}, outside t_start to t_end ({t_start:.10g} to {t_end:.10g}). "
            "Remove it or widen the span.",
        )
    is_out_of_order = times[1:] <= times[:-1]
    if is_out_of_order.any():
        index = int(np.flatnonzero(is_out_of_order)[0]) + 1
        raise BadOutputTime(
            index,
            f"is {times[index]:.10g}, not after the time before it ({times[index - 1]:.10g}). "
            "List the times in increasing order, each once.",
        )
    return times
