"""The five numbers that define a closed SIR outbreak."""

import math
from dataclasses import dataclass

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
_RATES = Rates(
    constants=("beta", "gamma", "population"),
    lines=("f0 = beta * (y0 / population) * y1", "f1 = gamma * y1"),
    net_flows=(("-f0",), ("f0", "-f1"), ("f1",)),
    columns_read=(0, 1),
    uses_time=False,
)


@dataclass(frozen=True)
class Outbreak:
    """S' = -beta S I / N, I' = beta S I / N - gamma I, R' = gamma I, with N = S + I + R."""

    s_initial: float
    i_initial: float
    r_initial: float
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, checks.non_negative(name, value))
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
        return self.s_initial, self.i_initial, self.r_initial

    @property
    def population(self) -> float:
        return self.s_initial + self.i_initial + self.r_initial

    def march(self, method: str, steps: Steps, wanted: NDArray[np.bool_]) -> Floats:
        constants = self.beta, self.gamma, self.population or 1.0
        return march(method, _RATES, constants, self.state, steps, wanted)

    def derivative(self) -> Derivative:
        beta, gamma, population = self.beta, self.gamma, self.population or 1.0

        def sir(t: float, s: float, i: float, r: float) -> tuple[float, float, float]:
            infections = beta * (s / population) * i
            recoveries = gamma * i
            return -infections, infections - recoveries, recoveries

        return sir
