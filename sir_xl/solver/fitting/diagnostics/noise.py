"""Tests whether the data's noise is the kind that the loss assumes.

If it is not, the intervals are too narrow. Each test fires on a few sound data sets in a hundred,
and the benchmark of the intervals measures what they let through. `status` has their order.
"""

import math

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.fitting.data import AlignedSeries, Data
from sir_xl.solver.fitting.diagnostics import advice
from sir_xl.solver.fitting.diagnostics.measures import wave_is_over
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# The evidence for another kind of noise is twice its gain in log-likelihood. At these, it is
# believed. The first is the 5% point for a k that is tested on the edge of its range.
_OVERDISPERSED = 2.7
_GROWING = 10.0
_SHRINKING = 5.0
# Growing noise matters once it makes a standard error this much too small.
_TOO_SMALL = 1.1
# Standard deviations by which neighbouring residuals agree: in a total, and in anything else.
_CORRELATED_IN_TOTALS, _CORRELATED = 2.2, 3.6
# The share of a running total's steps that may be corrections.
_CORRECTIONS = 0.06
# Counts that turn back in more of their steps than this are no running total.
_TURNS_OFTEN = 0.2
# The noise at a count of zero, as a share of that at the largest count, in the variances tried.
_FLOORS = np.geomspace(1e-3, 1, 13)[:, None]
# A count that is expected to be below this is nearly always 0, and says little of the noise.
_LEAST_TELLING = 0.3


def is_round_off(observed: Floats, expected: Floats) -> bool:
    """Tells whether the data are a model's own figures, rounded, as an exercise has them.

    Such data have no noise to test.
    """
    errors = np.abs(observed - expected)
    largest = np.abs(observed).max()
    are_whole = (observed % 1 == 0).all()
    if are_whole and largest >= 50 and errors.max() < 1:
        return True
    # Small whole numbers have few digits anyway, so with them that shows nothing.
    may_be_shortened = largest >= 1000 or not are_whole
    if may_be_shortened and any(_is_rounded_to(digits, observed, errors) for digits in (2, 3)):
        return True
    # Otherwise the errors must be slight beside the range, and far below Poisson's noise.
    return bool(errors.max() < 2e-4 * np.ptp(observed) * min(1.0, 100 / math.sqrt(largest)))


def dependent_errors(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> Diagnosis | None:
    """Warns of the first series in which each error carries into the next."""
    for series in data.series:
        diagnosis = _dependent_errors_in(series, data, optimum.expected, uncertainty)
        if diagnosis:
            return diagnosis
    return None


def grows_with_the_count(
    data: Data, optimum: Optimum, uncertainty: Uncertainty
) -> Diagnosis | None:
    """Warns if least squares was given noise that grows with the count, by enough to matter."""
    if optimum.noise is not None:
        return None
    evidence, variances = _growing_variance(optimum.expected, _squared_residuals(uncertainty))
    true_errors = np.sqrt(variances @ uncertainty.influence**2)
    if evidence > _GROWING and (true_errors / uncertainty.errors).max() > _TOO_SMALL:
        remedy = "Set" if data.observed.min() >= 0 else "Blank the negative counts, and set"
        return Diagnosis(
            Kind.NOISE_GROWS,
            f"the noise grows with the count, so the intervals are too narrow. {remedy} "
            'loss to "negative_binomial".',
        )
    return None


def overdispersed(
    data: Data, optimum: Optimum, uncertainty: Uncertainty, loss: str
) -> Diagnosis | None:
    """Warns if counts taken as Poisson are likelier as negative binomial, by a likelihood ratio."""
    if loss != losses.POISSON:
        return None
    expected, observed = optimum.expected, data.observed
    wider = losses.likeliest_noise(expected, observed)
    evidence = 2 * (CountNoise().loss(expected, observed) - wider.loss(expected, observed))
    if evidence < _OVERDISPERSED:
        return None
    is_large = expected >= min(1.0, expected.max())
    dispersion = float(np.mean(_squared_residuals(uncertainty)[is_large]))
    if 1.1 < dispersion < 10:
        how_much = f"{dispersion:.1f} times as spread as"
    elif 10 <= dispersion < 1e6:
        how_much = f"{dispersion:,.0f} times as spread as"
    else:
        how_much = "more spread than"
    return Diagnosis(
        Kind.OVERDISPERSED,
        f"the counts are {how_much} Poisson allows, so the intervals are too narrow. "
        'Set loss to "negative_binomial".',
    )


def small_counts_too_noisy(
    data: Data, optimum: Optimum, uncertainty: Uncertainty
) -> Diagnosis | None:
    """Warns if the small counts vary more than a loss for counts allows, as measurements do."""
    if optimum.noise is None or not _small_counts_vary_more(optimum.expected, uncertainty):
        return None
    if _least_squares_would_suit(data, optimum.expected, optimum.noise, uncertainty):
        remedy = 'Set loss to "least_squares".'
    else:
        remedy = f"No other loss suits them. {advice.for_misfit(data, optimum.expected)}"
    return Diagnosis(
        Kind.NOISE_SHRINKS,
        "the small counts are noisier than counts of events can be, so the intervals "
        f"are too narrow. {remedy}",
    )


def _is_rounded_to(digits: int, observed: Floats, errors: Floats) -> bool:
    """Tells whether the data have so many significant digits, and miss only in the last."""
    last_place = 10 ** (np.floor(np.log10(np.abs(observed) + 1e-300)) + 1 - digits)
    in_last_places = observed / last_place
    if not np.allclose(in_last_places, np.round(in_last_places), rtol=1e-9):
        return False
    # The rounding of the largest counts moves the whole curve a little.
    return bool((errors <= last_place + 0.1 * last_place.max()).all())


def _dependent_errors_in(
    series: AlignedSeries, data: Data, expected: Floats, uncertainty: Uncertainty
) -> Diagnosis | None:
    """Warns if a series is a cumulative total, or else if its residuals are autocorrelated."""
    observable, part = series.observable, series.part
    label = observable.label[:20]
    score = _autocorrelation_score(uncertainty.residuals[part], uncertainty.jacobian[part])
    is_suspect_as_total = observable.is_monotone and score > _CORRELATED_IN_TOTALS
    # Errors of their own would make a total turn back here and there.
    curve = expected[part]
    direction = np.sign(curve[-1] - curve[0])
    share_of_turns = (direction * np.diff(data.observed[part]) < 0).sum() / len(curve)
    seldom_turns = observable.is_monotone and share_of_turns <= _CORRECTIONS
    gain_label = observable.gain_label[:40]
    step = f'take differences with SIR_COUNTS (kind "total"), and fit "{gain_label}"'

    if observable.is_birth_death:
        # The model does not say what it counts, and rising does not make a total.
        if direction > 0 and seldom_turns and (is_suspect_as_total or wave_is_over(data)):
            return Diagnosis(
                Kind.SERIAL_CORRELATION,
                f"the errors in {label} may run together, making the intervals too "
                f"narrow. If it is a running total, {step}. If not, use SIR_GROWTH.",
            )
    elif seldom_turns or (is_suspect_as_total and share_of_turns <= _TURNS_OFTEN):
        if direction <= 0:
            step = 'subtract each count from the one before, and fit "new Cases"'
        return Diagnosis(
            Kind.CUMULATIVE,
            f"{label} is a cumulative total, so each error carries into the next and "
            f"the intervals are too narrow. Instead, {step}.",
        )
    if score > _CORRELATED or is_suspect_as_total:
        return Diagnosis(
            Kind.SERIAL_CORRELATION,
            f"the errors in {label} run together, as smoothing or a wrong model makes "
            "them, so the intervals are too narrow. " + advice.for_misfit(data, expected),
        )
    return None


def _autocorrelation_score(residuals: Floats, jacobian: Floats) -> float:
    """Gives how far the Durbin-Watson statistic lies below its mean, in standard deviations.

    The mean allows for what the fit takes out of independent errors (Durbin and Watson 1950,
    Biometrika 37:409). `jacobian` has the shape (residuals, names).
    """
    count = len(residuals)
    if count < jacobian.shape[1] + 4 or not residuals.any() or not np.isfinite(jacobian).all():
        return 0.0
    basis = np.linalg.qr(jacobian)[0]
    freedom = count - basis.shape[1]
    mean = (2 * (count - 1) - (np.diff(basis, axis=0) ** 2).sum()) / freedom
    statistic = (np.diff(residuals) ** 2).sum() / (residuals**2).sum()
    # A few large residuals make the statistic vary as if there were no others.
    effective = min(freedom, 3 * (residuals**2).sum() ** 2 / (residuals**4).sum())
    return float((mean - statistic) / 2 * math.sqrt(effective + 2))


def _least_squares_would_suit(
    data: Data, expected: Floats, noise: CountNoise, uncertainty: Uncertainty
) -> bool:
    """Tells whether least squares would find its noise even, and so not send the user back.

    Its residuals are taken to be those after one Gauss-Newton step from this optimum.
    """
    if not np.isfinite(uncertainty.jacobian).all():
        return False
    deviations = np.sqrt(noise.variances(losses.above_zero(expected)))
    basis = np.linalg.qr(uncertainty.jacobian * deviations[:, None])[0]
    residuals = data.observed - expected
    residuals -= basis @ (basis.T @ residuals)
    leverage = (basis**2).sum(axis=1)
    squares = residuals**2 / np.maximum(1 - leverage, 0.01)
    evidence, _ = _growing_variance(data.observed - residuals, squares)
    return evidence < 0.9 * _GROWING  # leaves a margin


def _squared_residuals(uncertainty: Uncertainty) -> Floats:
    """Gives the squared residuals, scaled up for how far each has pulled the curve to itself."""
    squares: Floats = uncertainty.residuals**2 / (1 - uncertainty.leverage)
    return squares


def _growing_variance(expected: Floats, squares: Floats) -> tuple[float, Floats]:
    """Fits a variance that grows as the count or as its square: see `_likeliest_variance`."""
    sizes = np.abs(expected) / np.abs(expected).max()
    return _likeliest_variance(np.vstack([_FLOORS + sizes, _FLOORS + sizes**2]), squares)


def _small_counts_vary_more(expected: Floats, uncertainty: Uncertainty) -> bool:
    """Tests for a variance that is larger at small counts, and over twice what the loss allows."""
    is_telling = expected > _LEAST_TELLING
    if is_telling.sum() < 4:
        return False
    sizes = np.maximum(expected, _LEAST_TELLING) / expected.max()
    shapes = np.vstack([1 + _FLOORS / sizes, 1 + _FLOORS**2 / sizes**2])
    evidence, variances = _likeliest_variance(shapes, _squared_residuals(uncertainty), is_telling)
    return bool(evidence > _SHRINKING and variances[is_telling].max() > 2)


def _likeliest_variance(
    shapes: Floats, squares: Floats, among: Mask | slice = slice(None)
) -> tuple[float, Floats]:
    """Finds which shape of variance suits the squared residuals best, taking them as normal.

    `shapes` is (shapes, observations), and each is scaled to fit the observations `among`. The
    result is the evidence for the best over an even variance, and its variance at each observation.
    """
    squares = squares[among]
    scales = (squares / shapes[:, among]).mean(axis=1)
    # Each is twice a negative log-likelihood, less the same constant.
    misfits = len(squares) * np.log(scales) + np.log(shapes[:, among]).sum(axis=1)
    misfit_if_even = len(squares) * np.log(squares.mean())
    best = int(misfits.argmin())
    return float(misfit_if_even - misfits[best]), scales[best] * shapes[best]
