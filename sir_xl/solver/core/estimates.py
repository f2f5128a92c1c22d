"""Holds what a fit returns, whether of a model or of a growth rate."""

from dataclasses import dataclass

from sir_xl.solver.core.table import Table


@dataclass(frozen=True)
class Estimate:
    """Holds one estimated value, with its uncertainty.

    Attributes
    ----------
    value : float
        The value that fits best.
    std_error : float
        Its standard error, or NaN if the fit cannot support one.
    lower_95, upper_95 : float
        The ends of its 95% confidence interval, or NaN likewise. The interval of a positive value
        is found for its logarithm, so it reaches further above the value than below it.

    Examples
    --------
    >>> beta = Estimate(0.5, 0.02, 0.46, 0.54)
    >>> beta.lower_95 < 0.48 < beta.upper_95
    True
    """

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """Holds the result of `fit_sir`, `fit_model` or `estimate_growth`.

    Attributes
    ----------
    estimates : dict of str to Estimate
        Each estimate, by its name.
    loss : float
        The sum of squares, or the negative log-likelihood.
    observations : int
        How many observations were used.
    status : str
        Either "ok", or "warning: " followed by the fault and its remedy. Read it before trusting
        the estimates.
    curve : Table or None
        If it was asked for: t, and each fitted series with its 95% prediction band. The band is
        NaN beside any warning except that the errors run together.

    Examples
    --------
    >>> from sir_xl.solver import Series, estimate_growth
    >>> fit = estimate_growth(Series("new Cases", range(6), [10, 20, 40, 80, 160, 320]))
    >>> fit.status, fit.observations
    ('ok', 6)
    >>> round(fit.estimates["doubling_time"].value, 3)
    1.0
    """

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str
    curve: Table | None = None
