"""The fitted curve, and the band in which 95% of new observations would fall."""

from dataclasses import replace

import numpy as np

from sir_xl.solver.core import dates, losses
from sir_xl.solver.core.errors import FitFailed, InvalidInput
from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.core.quantiles import Z_95, negative_binomial_mid_quantile
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.core.times import Timesteps, output_times
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import central_jacobian
from sir_xl.solver.fitting.uncertainty.serial_errors import PredictiveVariance

# Beyond a factor of about a thousand either way, a wider band says no more.
_WIDEST_LOG_VARIANCE = 12.0


class Curve:
    """The times wanted, and for each the time since which a gain is counted."""

    def __init__(self, data: Data, wanted: Timesteps) -> None:
        start, listed = float(data.t_start), np.atleast_1d(np.asarray(wanted, dtype=float))
        is_count = np.ndim(wanted) == 0
        if not 1 <= (listed[0] if is_count else len(listed)) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"curve asks for {listed[0] if is_count else len(listed):.10g} rows. Ask for 1 to "
                f"{MAX_OBSERVATIONS:,}, or select two or more times."
            )
        if is_count:
            self.times, _ = output_times(start, float(data.listed[-1]), wanted)
            self.since = np.maximum(self.times - data.interval, start)
            return
        is_misplaced = listed.min() < start or dates.is_date_beside(listed.min(), data.listed[-1])
        if is_misplaced or not np.isfinite(listed).all():
            raise InvalidInput(
                f"curve starts at {dates.shown_time(listed.min())}, but t_start is "
                f"{dates.shown_time(data.t_start)}. List times like the data's, from t_start on."
            )
        order = np.unique(listed)
        row = int(data.listed.searchsorted(order[0]))
        is_observed = 0 < row < len(data.listed) and data.listed[row] == order[0]
        step = order[1] - order[0] if len(order) > 1 else data.interval
        before = data.listed[row - 1] if is_observed else max(order[0] - step, start)
        self.times, self.since = listed, np.append(before, order)[order.searchsorted(listed)]


def curve_table(
    problem: Problem, optimum: Optimum, spread: PredictiveVariance | None, curve: Curve
) -> Table:
    """Without `spread` the band is NaN."""
    data = problem.data
    times = np.unique([data.t_start, *curve.times, *curve.since, data.times[-1]])
    at, since = times.searchsorted(curve.times), times.searchsorted(curve.since)
    tracks = [replace(track, at=at, since=since) for track in data.series]

    def fitted(point: Floats) -> Floats:
        run = problem.solve(problem.values(point), times)
        if run is None:
            raise FitFailed(
                f"the fitted model cannot be solved up to t = {times[-1]:.10g}. End curve sooner."
            )
        return np.concatenate([track.expected(run) for track in tracks])

    means = fitted(optimum.point)
    lower = upper = means * np.nan
    if spread:
        jacobian = central_jacobian(fitted, optimum.point)
        variances = ((jacobian @ spread.covariance) * jacobian).sum(axis=1)
        if optimum.noise:
            lower, upper = _count_band(means, variances, spread)
        else:
            reach = spread.quantile * np.sqrt(spread.variance + variances)
            floor = np.minimum(means, 0.0) if data.observed.min() >= 0 else -np.inf
            lower, upper = np.maximum(means - reach, floor), means + reach
    ends = ("", " lower_95", " upper_95")
    labels = tuple(track.observable.label + end for track in tracks for end in ends)
    columns = np.array([means, lower, upper]).reshape(3, len(tracks), -1).transpose(2, 1, 0)
    return time_table(curve.times, labels, columns.reshape(len(at), -1))


def _count_band(
    means: Floats, variances: Floats, spread: PredictiveVariance
) -> tuple[Floats, Floats]:
    """The band of a negative binomial that has the noise's variance and the curve's together.

    Counts are whole, so each end is the one whose tail is nearest to 2.5%. An end that cannot be
    worked out is NaN.
    """
    widening = (spread.quantile / Z_95) ** 2
    centres = np.maximum(means, losses.LEAST_EXPECTED)
    doubt = np.minimum(widening * (variances / centres / centres), _WIDEST_LOG_VARIANCE)
    centres = centres * np.exp(doubt / 2)
    excess = widening * (spread.variance / spread.k + (spread.variance - 1) / centres)
    shapes = 1 / np.maximum((1 + excess) * np.exp(doubt) - 1, 1e-4 / (centres + 1))
    lower = negative_binomial_mid_quantile(0.025, centres, shapes)
    upper = negative_binomial_mid_quantile(0.975, centres, shapes) - 1
    return np.minimum(lower, means), np.maximum(upper, means)
