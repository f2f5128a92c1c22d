"""Whether the data's noise is the kind that the loss assumes. If not, the intervals are too narrow.

Each test fires on a few sound data sets in a hundred. The benchmark of the intervals measures what
they let through.
"""

import math

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import AlignedSeries, Data
from sir_xl.solver.fitting.diagnostics import advice
from sir_xl.solver.fitting.diagnostics.status import has_passed
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# Twice the gain in log-likelihood at which another kind of noise is believed.
_MORE_SPREAD = 2.7
_GROWING = 10.0
_SHRINKING = 5.0
# Growing noise matters once it makes a standard error this much too small.
_TOO_SMALL = 1.1
# Standard deviations by which neighbouring residuals agree: in a total, and in anything else.
_TOGETHER_IN_TOTALS, _TOGETHER = 2.2, 3.6
# The share of a running total's steps that may be corrections.
_CORRECTIONS = 0.06
# Counts that turn back in more of their steps than this are no running total.
_TURNS_OFTEN = 0.2
# The noise at a count of zero, as a share of that at the largest count, in the variances tried.
_FLOORS = np.geomspace(1e-3, 1, 13)[:, None]


def noise_warning(
    data: Data, optimum: Optimum, uncertainty: Uncertainty, loss: str
) -> Diagnosis | None:
    expected, counts = optimum.expected, optimum.noise
    if _is_round_off(data.observed, expected):
        return None
    for track in data.series:
        if warning := _errors_run_together(track, data, expected, uncertainty):
            return warning
    if counts is None:
        return _uneven_noise(data, expected, uncertainty)
    if loss == losses.POISSON and (warning := _more_spread(data, optimum, uncertainty)):
        return warning
    if _shrinking(expected, uncertainty) > _SHRINKING:
        remedy = (
            'Set loss to "least_squares".'
            if _is_even(data, optimum, uncertainty)
            else f"No other loss suits them. {advice.for_misfit(data, expected, has_passed(data))}"
        )
        return Diagnosis(
            Kind.NOISE_SHRINKS,
            "the small counts are noisier than counts of events can be, so the intervals "
            f"are too narrow. {remedy}",
        )
    return None


def _more_spread(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> Diagnosis | None:
    """For a fit that was asked to take the counts as Poisson."""
    expected, observed = optimum.expected, data.observed
    wider = losses.likeliest_noise(expected, observed)
    if 2 * (CountNoise().loss(expected, observed) - wider.loss(expected, observed)) < _MORE_SPREAD:
        return None
    large = expected >= min(1.0, expected.max())
    times = float(np.mean(uncertainty.residuals[large] ** 2 / (1 - uncertainty.leverage[large])))
    figure = f"{times:,.{int(times < 10)}f}"
    how_much = f"{figure} times as spread as" if 1.1 < times < 1e6 else "more spread than"
    return Diagnosis(
        Kind.OVERDISPERSED,
        f"the counts are {how_much} Poisson allows, so the intervals are too narrow. "
        'Set loss to "negative_binomial".',
    )


def _is_round_off(observed: Floats, expected: Floats) -> bool:
    """Figures from a model, as an exercise has them, rounded to whole people or to a few digits."""
    gaps, largest = np.abs(observed - expected), np.abs(observed).max()
    rounded = largest >= 50 and (observed % 1 == 0).all() and gaps.max() < 1
    for digits in (2, 3) if largest >= 1000 or (observed % 1).any() else ():
        units = 10 ** (np.floor(np.log10(np.abs(observed) + 1e-300)) + 1 - digits)
        is_short = np.allclose(observed / units, np.round(observed / units), rtol=1e-9)
        rounded |= is_short and (gaps <= units + 0.1 * units.max()).all()
    return bool(
        rounded or gaps.max() < 2e-4 * np.ptp(observed) * min(1.0, 100 / math.sqrt(largest))
    )


def _errors_run_together(
    track: AlignedSeries, data: Data, expected: Floats, uncertainty: Uncertainty
) -> Diagnosis | None:
    agreement = _agreement(uncertainty.residuals[track.part], uncertainty.jacobian[track.part])
    what, curve = track.observable, expected[track.part]
    label, direction = what.label[:20], np.sign(curve[-1] - curve[0])
    turns = (direction * np.diff(data.observed[track.part]) < 0).sum() / len(curve)
    # Errors of their own would make a total turn back here and there.
    seldom_turns, agrees = turns <= _CORRECTIONS, agreement > _TOGETHER_IN_TOTALS
    step = f'take differences with SIR_COUNTS (kind "total"), and fit "{what.gain_label[:40]}"'
    if (
        what.is_birth_death
    ):  # the model does not say what it counts, and rising does not make a total
        if what.is_monotone and direction > 0 and seldom_turns and (agrees or has_passed(data)):
            return Diagnosis(
                Kind.SERIAL_CORRELATION,
                f"the errors in {label} may run together, making the intervals too "
                f"narrow. If it is a running total, {step}. If not, use SIR_GROWTH.",
            )
    elif what.is_monotone and (seldom_turns or (agrees and turns <= _TURNS_OFTEN)):
        if direction <= 0:
            step = 'subtract each count from the one before, and fit "new Cases"'
        return Diagnosis(
            Kind.CUMULATIVE,
            f"{label} is a cumulative total, so each error carries into the next and "
            f"the intervals are too narrow. Instead, {step}.",
        )
    if agreement > _TOGETHER or (agrees and what.is_monotone):
        return Diagnosis(
            Kind.SERIAL_CORRELATION,
            f"the errors in {label} run together, as smoothing or a wrong model makes "
            "them, so the intervals are too narrow. "
            + advice.for_misfit(data, expected, has_passed(data)),
        )
    return None


def _agreement(gaps: Floats, jacobian: Floats) -> float:
    """The Durbin-Watson statistic in standard deviations, allowing for what the fit takes out."""
    count = len(gaps)
    if count < jacobian.shape[1] + 4 or not gaps.any() or not np.isfinite(jacobian).all():
        return 0.0
    basis = np.linalg.qr(jacobian)[0]
    freedom, turns = count - basis.shape[1], np.diff(basis, axis=0)
    usual = (2 * (count - 1) - (turns**2).sum()) / freedom
    found = (np.diff(gaps) ** 2).sum() / (gaps**2).sum()
    # A few large residuals make the statistic vary as if there were no others.
    effective = min(freedom, 3 * (gaps**2).sum() ** 2 / (gaps**4).sum())
    return float((usual - found) / 2 * math.sqrt(effective + 2))


def _uneven_noise(data: Data, expected: Floats, uncertainty: Uncertainty) -> Diagnosis | None:
    evidence, variances = _growing(expected, _squares(uncertainty))
    widths = np.sqrt(variances @ uncertainty.influence**2) / uncertainty.errors
    if evidence > _GROWING and widths.max() > _TOO_SMALL:
        remedy = "Set" if data.observed.min() >= 0 else "Blank the negative counts, and set"
        return Diagnosis(
            Kind.NOISE_GROWS,
            f"the noise grows with the count, so the intervals are too narrow. {remedy} "
            'loss to "negative_binomial".',
        )
    return None


def _is_even(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> bool:
    """Whether least squares would find its noise even, and so not send the user back.

    Its residuals are those after one Gauss-Newton step from this optimum.
    """
    gaps, expected = data.observed - optimum.expected, optimum.expected
    if optimum.noise is None or not np.isfinite(uncertainty.jacobian).all():
        return False
    noise = np.sqrt(optimum.noise.variances(losses.above_zero(expected)))
    basis = np.linalg.qr(uncertainty.jacobian * noise[:, None])[0]
    gaps -= basis @ (basis.T @ gaps)
    squares = gaps**2 / np.maximum(1 - (basis**2).sum(axis=1), 0.01)
    return _growing(data.observed - gaps, squares)[0] < 0.9 * _GROWING  # leaves a margin


def _growing(expected: Floats, squares: Floats) -> tuple[float, Floats]:
    sizes = np.abs(expected) / np.abs(expected).max()
    return _best_shape(np.vstack([_FLOORS + sizes, _FLOORS + sizes**2]), squares)


def _squares(uncertainty: Uncertainty) -> Floats:
    squares: Floats = uncertainty.residuals**2 / (1 - uncertainty.leverage)
    return squares


def _shrinking(expected: Floats, uncertainty: Uncertainty) -> float:
    """The evidence that counts are noisier than the loss allows where they are small."""
    seen = expected > 0.3
    if seen.sum() < 4:
        return 0.0
    sizes = np.maximum(expected, 0.3) / expected.max()
    shapes = np.vstack([1 + _FLOORS / sizes, 1 + _FLOORS**2 / sizes**2])
    evidence, variances = _best_shape(shapes, _squares(uncertainty), seen)
    return evidence if variances[seen].max() > 2 else 0.0


def _best_shape(
    shapes: Floats, squares: Floats, among: np.ndarray | slice = slice(None)
) -> tuple[float, Floats]:
    """Of these shapes for the variance, the likeliest; and the evidence for it over an even one."""
    squares = squares[among]
    scales = (squares / shapes[:, among]).mean(axis=1)
    misfits = len(squares) * np.log(scales) + np.log(shapes[:, among]).sum(axis=1)
    best = int(misfits.argmin())
    return float(len(squares) * np.log(squares.mean()) - misfits[best]), scales[best] * shapes[best]
