"""What a fit returns, whether of a model or of a growth rate."""

from dataclasses import dataclass

from sir_xl.solver.core.table import Table


@dataclass(frozen=True)
class Estimate:
    """The last three are NaN when the fit cannot support them."""

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """`loss` is the sum of squares or negative log-likelihood; `status` is "ok" or a warning.

    `curve`, if asked for, has t and each series with its band, which is NaN beside any warning
    but that the errors run together.
    """

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str
    curve: Table | None = None
