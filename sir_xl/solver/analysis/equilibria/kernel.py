"""Holds what every search for a steady state shares: the equations, and one implicit Euler step.

For equations x' = f(x) with Jacobian J, the step d solves (s I - J) d = f. That is a step of length
1/s of the linearly implicit Euler method, and it becomes Newton's step as the shift s goes to 0.
Unlike Newton's, it exists when a conserved total makes J singular, and it keeps that total (Kelley
and Keyes 1998, Convergence analysis of pseudo-transient continuation, SIAM J. Numer. Anal. 35:508).

Two drivers choose the shift. They are kept apart because they answer different questions, so that
either in the other's place would change results:

- `newton` starts near a state, with a tiny fixed shift. It must also find an unstable state that a
  run circles, and the very one among neutral states that the run has come to.
- `continuation` starts anywhere, and adapts the shift so as to follow the flow. It must avoid
  unstable states, and gives the limiting shares of a population that never stops growing.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import RateJacobian
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.model.system import System


class Balance(NamedTuple):
    """Each variable's `net` inflow, and its `turnover`: all that flows in and out of it.

    The turnover says how much round-off there may be in the net inflow.
    """

    net: Floats
    turnover: Floats


class RateEquations:
    """A model's equations for some of its compartments, the `variables`, at many points at once.

    `stoichiometry` has shape (variables, flows). The methods take every parameter and every column
    of the model, each with a value for each point.
    """

    def __init__(self, model: System, variables: Sequence[int]) -> None:
        self._model = model
        self._variables = variables
        rates = [flow.rate for flow in model.transfers]
        self._rates = arrays.formulas(rates, len(model.compartments))
        self._rate_jacobian = RateJacobian(model, variables)
        self.stoichiometry = arrays.stoichiometry(model)[list(variables)]

    @cached_property
    def is_active(self) -> Mask:
        """Marks the variables that act on some flow. The others only collect people."""
        flows = self._model.transfers
        acting = positions_in([flow.rate for flow in flows], "state")
        sources = {flow.source for flow in flows}
        uses_total = "total" in self._model.uses
        marks = [uses_total or k in acting or k in sources for k in self._variables]
        return np.array(marks, dtype=bool)

    def flow_rates(
        self,
        t: float | Floats,
        parameters: Sequence[Any],
        columns: Floats | Sequence[Floats],
        points: int,
    ) -> Floats:
        """Returns the rate of each flow, in shape (flows, points)."""
        return arrays.stacked(self._rates(t, parameters, columns), (points,))

    def balance(self, flow_rates: Floats) -> Balance:
        """Sums the flows' rates for each variable, in shape (variables, points)."""
        net = self.stoichiometry @ flow_rates
        turnover = np.abs(self.stoichiometry) @ np.abs(flow_rates)
        return Balance(net, turnover)

    def jacobians(self, t: float, parameters: Sequence[Any], columns: Floats) -> Floats:
        """Returns the Jacobians of the net inflows, in shape (points, variables, variables)."""
        return self.stoichiometry @ self._rate_jacobian.at(t, parameters, columns)


def implicit_euler_step(net: Floats, jacobians: Floats, shifts: Floats) -> Floats:
    """Solves (s I - J) d = f for the step d at each point. It is NaN where that is singular.

    `net`, which is f, and the result have shape (points, variables). `jacobians` has shape
    (points, variables, variables), and `shifts` has shape (points,).
    """
    shifted = shifts[:, None, None] * np.eye(net.shape[1]) - jacobians
    return solve_each(shifted, net[:, :, None])[:, :, 0]


def solve_each(matrices: Floats, right_sides: Floats) -> Floats:
    """Solves a stack of linear systems. One that is singular has no finite answer, and no error.

    `matrices` has shape (points, n, n). `right_sides` and the result have shape (points, n, m).
    """
    if matrices.shape[1] == 1:  # dividing is much quicker than a call of LAPACK for each
        return right_sides / matrices
    try:
        return np.linalg.solve(matrices, right_sides).astype(float, copy=False)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(matrices).sign == 0
        return solve_each(np.where(is_singular[:, None, None], np.nan, matrices), right_sides)
