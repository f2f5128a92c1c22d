"""Estimates the exponential growth rate of counts of new cases, and what follows from it."""

import math

import numpy as np

from sir_xl.solver.core.diagnosis import Diagnosis, Kind, status_text
from sir_xl.solver.core.errors import FitFailed, InvalidInput
from sir_xl.solver.core.estimates import Estimate, Fit
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.quantiles import Z_95, Z_99, student_t_quantile
from sir_xl.solver.core.series import Series
from sir_xl.solver.core.table import Floats
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.generation_time import GenerationTime
from sir_xl.solver.incidence.regression import Regression, regress
from sir_xl.solver.incidence.running_totals import doubt_about_totals
from sir_xl.solver.incidence.special import refuse_nan

_NOT_APPLICABLE = Estimate(math.nan, math.nan, math.nan, math.nan)
# Fewer rows than this cannot show that they bend, or that their errors run together.
_FEWEST_TO_BEND, _FEWEST_TO_CORRELATE = 4, 12
# The Wald interval needs about this many cases.
_FEWEST_CASES = 10
# A standard error above this, in a logarithm, says nothing.
_WIDEST_LOG_ERROR = 3.0
# The step of the finite difference that gives the curvature of the likelihood.
_LOG_K_STEP = 0.05
# Residuals that vary this little are the rounding of an exact curve.
_ROUNDING = 0.1
# Above the R0 of measles, which is usually given as 12 to 18.
_LARGEST_R = 20


def estimate_growth(
    series: Series, generation_time: float | None = None, generation_sd: float | None = None
) -> Fit:
    """Fits an exponential to counts of new cases, by negative binomial regression.

    Parameters
    ----------
    series : Series
        Counts over equal intervals. Unless it observes "new Cases", it is checked for being
        running totals.
    generation_time : float, optional
        The mean time from one infection to those that it causes, in the unit of the times. It is
        needed for the reproduction number.
    generation_sd : float, optional
        That time's standard deviation. By default it equals the mean, as in SIR.

    Returns
    -------
    Fit
        The estimates are growth_rate, doubling_time, halving_time, reproduction_number and the
        dispersion k. Each is NaN where it does not apply.

    Raises
    ------
    InvalidInput
        If a count is impossible, or there are too few.
    FitFailed
        If no one rate suits the counts.

    Examples
    --------
    >>> cases = Series("new Cases", range(8), [4, 7, 8, 14, 17, 29, 35, 56])
    >>> fit = estimate_growth(cases, generation_time=5)
    >>> fit.status
    'ok'
    >>> round(fit.estimates["growth_rate"].value, 2)
    0.36
    >>> round(fit.estimates["reproduction_number"].value, 1)
    2.8
    """
    generation = None
    if generation_time is not None:
        generation = GenerationTime.of(generation_time, generation_sd)
    elif generation_sd is not None:
        raise InvalidInput("generation_sd is given without generation_time. Give both, or neither.")
    curve = EpidemicCurve.of(series)
    is_counted = ~np.isnan(curve.counts)
    times, counts = curve.times[is_counted], curve.counts[is_counted]
    _refuse_too_few(times, counts)

    # Times from -1 to 1 keep the regression well conditioned, even if they are dates.
    half_span = float(np.ptp(times)) / 2
    scaled_times = (times - times[0]) / half_span - 1
    line = regress(np.vander(scaled_times, 2, increasing=True), counts, CountNoise())
    rate = _growth_rate(line, half_span)
    rate_of_decline = Estimate(-rate.value, rate.std_error, -rate.upper_95, -rate.lower_95)
    estimates = {
        "growth_rate": rate,
        "doubling_time": _doubling_time(rate),
        "halving_time": _doubling_time(rate_of_decline),
        "reproduction_number": _reproduction_number(rate, generation),
        "k": _dispersion_parameter(line, counts),
    }
    # The status is the first of these that applies. Totals come first: the remedy for uneven times
    # would pass them off as new cases.
    diagnosis = (
        doubt_about_totals(series, curve)
        or curve.uneven_times()
        or _too_small(counts)
        or _too_fast_a_rise(rate, generation)
        or _bend(scaled_times, counts, line.noise, half_span)
        or _serial_correlation(line, counts)
        or _too_fast_a_fall(rate, generation)
    )
    loss = line.noise.loss(line.expected, counts)
    refuse_nan(loss, "the likelihood")
    return Fit(estimates, loss, len(counts), status_text(diagnosis))


def _refuse_too_few(times: Floats, counts: Floats) -> None:
    counted = len(np.unique(times))
    with_cases = len(np.unique(times[counts > 0]))
    if counted < 3 or with_cases < 2:
        raise InvalidInput(
            f"there are counts at {counted} time(s), and cases at {with_cases}. A growth rate "
            "needs counts at 3 times or more, and cases at 2. Select a longer period."
        )


def _growth_rate(line: Regression, half_span: float) -> Estimate:
    """Gives the line's slope, turned back from scaled time to the user's unit."""
    slope = float(line.coefficients[1])
    error, margin = _error_and_margin(line, 0.95, Z_95)
    return Estimate(
        value=slope / half_span,
        std_error=error / half_span,
        lower_95=(slope - margin) / half_span,
        upper_95=(slope + margin) / half_span,
    )


def _error_and_margin(fit: Regression, level: float, normal_quantile: float) -> tuple[float, float]:
    """Gives the last coefficient's standard error, and half the width of its interval.

    Maximum likelihood puts the noise too low in a short series. So it is scaled by Pearson's
    statistic, with Student's t, but never to less than the plain figure.
    """
    plain = math.sqrt(fit.covariance[-1, -1])
    scaled = plain * math.sqrt(fit.dispersion)
    quantile = student_t_quantile(len(fit.expected) - len(fit.coefficients), (1 + level) / 2)
    return max(plain, scaled), max(normal_quantile * plain, quantile * scaled)


def _doubling_time(rate: Estimate) -> Estimate:
    """Gives ln 2 / rate. Its interval has no upper end if the rate may be zero."""
    if rate.value <= 1e-9 * rate.std_error:  # flat counts may have a rate of round-off
        return _NOT_APPLICABLE
    value = math.log(2) / rate.value
    shortest = math.log(2) / rate.upper_95
    longest = math.log(2) / rate.lower_95 if rate.lower_95 > 0 else math.nan
    return Estimate(value, value * rate.std_error / rate.value, shortest, longest)


def _reproduction_number(rate: Estimate, generation: GenerationTime | None) -> Estimate:
    """Gives R at the rate and at each end of its interval, with an error by the delta method."""
    if generation is None:
        return _NOT_APPLICABLE
    value = generation.reproduction_number(rate.value)
    if value == 0:
        return _NOT_APPLICABLE
    return Estimate(
        value=value,
        std_error=generation.reproduction_number_derivative(rate.value) * rate.std_error,
        lower_95=generation.reproduction_number(rate.lower_95),
        upper_95=generation.reproduction_number(rate.upper_95),
    )


def _dispersion_parameter(fit: Regression, counts: Floats) -> Estimate:
    """Gives k, with a Wald interval from the curvature of the likelihood in log k."""
    if fit.noise.is_poisson:
        return _NOT_APPLICABLE
    k = fit.noise.k
    steps = (-_LOG_K_STEP, 0, _LOG_K_STEP)
    losses = [CountNoise(k * math.exp(step)).loss(fit.expected, counts) for step in steps]
    information = float(np.diff(losses, 2)[0]) / _LOG_K_STEP**2
    refuse_nan(information, "the likelihood")
    if information <= _WIDEST_LOG_ERROR**-2:
        return Estimate(k, math.nan, math.nan, math.nan)
    error = information**-0.5
    return Estimate(k, k * error, k * math.exp(-Z_95 * error), k * math.exp(Z_95 * error))


def _too_small(counts: Floats) -> Diagnosis | None:
    if counts.max() < 1:
        return Diagnosis(
            Kind.SHARES_AS_COUNTS, "these are shares, not counts. Multiply them by the population."
        )
    if round(counts.sum(), 6) < _FEWEST_CASES:  # fractions of a report may add up to a hair less
        return Diagnosis(
            Kind.FEW_CASES,
            f"there are only {counts.sum():.3g} cases, too few to trust the interval. "
            "Select a longer period, if there is one.",
        )
    return None


def _bend(
    scaled_times: Floats, counts: Floats, noise: CountNoise, half_span: float
) -> Diagnosis | None:
    """Tests whether the logarithm of the counts has a quadratic term, at the 1% level."""
    if len(np.unique(scaled_times)) < _FEWEST_TO_BEND:
        return None
    try:
        parabola = regress(np.vander(scaled_times, 3, increasing=True), counts, noise)
    except FitFailed:  # the sharper the bend, the better it fits
        return Diagnosis(
            Kind.BEND,
            "growth is not exponential, as the cases all fall in a short part of the period. "
            "Select only the rows in which they rise, or fall.",
        )
    _, slope, curvature = parabola.coefficients
    _, margin = _error_and_margin(parabola, 0.99, Z_99)
    if abs(curvature) <= margin:
        return None
    first = (slope - 2 * curvature) / half_span
    last = (slope + 2 * curvature) / half_span
    return Diagnosis(
        Kind.BEND,
        f"growth is not exponential: the rate goes from about {first:.2g} at the start to "
        f"{last:.2g} at the end, so these figures are an average. Select a shorter period, or "
        "follow the change with SIR_RT.",
    )


def _serial_correlation(line: Regression, counts: Floats) -> Diagnosis | None:
    """Tests whether the residuals have a positive autocorrelation at lag 1, at the 0.5% level."""
    residuals = line.noise.deviances(line.expected, counts)
    if len(counts) < _FEWEST_TO_CORRELATE or residuals.var() < _ROUNDING:
        return None
    residuals -= residuals.mean()
    if residuals[1:] @ residuals[:-1] <= Z_99 * (residuals @ residuals) / math.sqrt(len(counts)):
        return None
    typical = float(np.median(np.abs(counts / line.expected - 1)))
    return Diagnosis(
        Kind.SERIAL_CORRELATION,
        f"growth is not exponential: the counts stay above or below the curve for rows on end, "
        f"typically by {typical:.0%}, so the interval is too narrow. Select a shorter period; if "
        "they follow the days of the week, add them up by week with SIR_COUNTS.",
    )


def _too_fast_a_rise(rate: Estimate, generation: GenerationTime | None) -> Diagnosis | None:
    if generation is None or generation.reproduction_number(rate.value) <= _LARGEST_R:
        return None
    return Diagnosis(
        Kind.TOO_FAST_A_RISE,
        f"R is over {_LARGEST_R}, more than even measles has. Give generation_time and "
        "generation_sd in the unit of the times: if the times are week numbers, divide days by 7.",
    )


def _too_fast_a_fall(rate: Estimate, generation: GenerationTime | None) -> Diagnosis | None:
    if generation is None or generation.reproduction_number(rate.value) > 0:
        return None
    return Diagnosis(
        Kind.TOO_FAST_A_FALL,
        "the counts fall faster than this generation time allows, even with no transmission. "
        "Give generation_time in the unit of the times, and give a smaller generation_sd.",
    )
