"""Holds and checks the five numbers that define a closed SIR outbreak."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Derivative, Floats
from sir_xl.solver.dynamics.right_hand_side import Rates
from sir_xl.solver.dynamics.step_grid import Steps
from sir_xl.solver.ode.fixed_step import march

# A smaller share of the population is at the edge of what floating point can hold.
SMALLEST_SHARE = 1e-305
# The equations as source, for EULER and RK4: y0 is S, y1 is I, and f0 and f1 are the two flows.
_RATES = Rates(
    constants=("beta", "gamma", "population"),
    lines=("f0 = beta * (y0 / population) * y1", "f1 = gamma * y1"),
    net_flows=(("-f0",), ("f0", "-f1"), ("f1",)),
    columns_read=(0, 1),
    uses_time=False,
)


@dataclass(frozen=True)
class Outbreak:
    """The initial values and the rates of a closed SIR outbreak.

    Its equations are S' = -beta S I / N, I' = beta S I / N - gamma I and R' = gamma I, in which
    N = S + I + R.

    Parameters
    ----------
    s_initial, i_initial, r_initial : float
        The susceptible, the infected and the recovered at the start, as people or as shares.
    beta : float
        The transmission rate.
    gamma : float
        The recovery rate.

    Raises
    ------
    InvalidInput
        If a number is negative or not finite, or is too large or too small to compute with.

    Examples
    --------
    >>> Outbreak(990, 10, 0, beta=0.3, gamma=0.1).population
    1000.0
    """

    s_initial: float
    i_initial: float
    r_initial: float
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        for field in fields(self):
            checked = checks.non_negative(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, checked)  # the class is frozen
        if math.isinf(self.population):
            raise InvalidInput(
                "s_initial + i_initial + r_initial is too large to compute with. Use fractions."
            )
        if 0 < self.i_initial < SMALLEST_SHARE * self.population:
            raise InvalidInput(
                f"i_initial is {self.i_initial:g}, too small a share of the population to "
                "compute with. Enter a larger number, or 0."
            )

    @property
    def state(self) -> tuple[float, float, float]:
        """S, I and R at the start."""
        return self.s_initial, self.i_initial, self.r_initial

    @property
    def population(self) -> float:
        """N, which never changes."""
        return self.s_initial + self.i_initial + self.r_initial

    def march(self, method: str, steps: Steps, wanted: NDArray[np.bool_]) -> Floats:
        """Takes the steps by EULER or RK4, and returns S, I and R at the `wanted` times."""
        constants = self.beta, self.gamma, self.population or 1.0
        return march(method, _RATES, constants, self.state, steps, wanted)

    def derivative(self) -> Derivative:
        """Returns the function (t, S, I, R) that gives the three derivatives."""
        beta, gamma = self.beta, self.gamma
        population = self.population or 1.0  # with nobody there, S/N is 0 and not 0/0

        def sir(t: float, s: float, i: float, r: float) -> tuple[float, float, float]:
            infections = beta * (s / population) * i
            recoveries = gamma * i
            return -infections, infections - recoveries, recoveries

        return sir
