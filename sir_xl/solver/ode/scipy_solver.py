"""Solves a model with one of SciPy's six methods, at the default tolerances of `solve_ivp`."""

import math

import numpy as np

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.solution import Solution
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.ode import monitored, scipy_methods
from sir_xl.solver.ode.precise import PreciseSolver

# An absolute tolerance so wide that its column has no say in the size of a step.
_IGNORED = 1e100


class ScipySolver:
    """Solves with one of SCIPY_METHODS."""

    def __init__(self, method: str) -> None:
        self.method = method

    def solve(self, timeline: Timeline, times: Floats) -> Solution:
        """Solves a run at the given times."""
        rtol, atol = self._tolerances(timeline)
        try:
            return monitored.solve_monitored(self.method, timeline, times, rtol, atol)
        except monitored.Stuck as stuck:
            # PRECISE is advised only if it works. If it fails too, its error says why.
            PreciseSolver(timeline.model).solve(timeline, times[-1:])
            raise IntegrationFailed(f'{stuck} Set method to "PRECISE".') from None

    def _tolerances(self, timeline: Timeline) -> tuple[float, Floats]:
        """Returns an rtol, and an atol for each column, that keep counters out of step control.

        So the SIR preset, with or without a counter, takes the same steps as the function SIR.
        """
        compartments, width = len(timeline.model.compartments), len(timeline.state)
        rtol, atol = scipy_methods.tolerances(None, monitored.seed_of(timeline.state))
        # All but LSODA take the root mean square of the errors, which counters would dilute.
        scale = 1.0 if self.method == "LSODA" else math.sqrt(max(compartments, 1) / width)
        atols = np.full(width, atol * scale)
        if compartments:  # a model of counters alone has nothing else to go by
            atols[compartments:] = _IGNORED
        return rtol * scale, atols
