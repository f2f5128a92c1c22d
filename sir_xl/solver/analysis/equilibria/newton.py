"""Steady states by Newton's method, for one point or many: each is a column.

A step d solves (s I - J) d = f, for the derivative f and its Jacobian J. With the small shift s,
that is a very long step of the implicit Euler method, and so keeps every conserved total (Kelley
and Keyes 1998, SIAM J. Numer. Anal. 35:508).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import RateJacobian
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.model.system import System

# Shares of the population: round-off, and what a dying compartment may hold when the method stops.
_ROUND_OFF, _TRACE = 1e-13, 1e-10
# Shares of the Jacobian's size: the shift, and the real part below which an eigenvalue's is zero.
_SHIFT, NO_TREND = 1e-8, 1e-9
_MOST_STEPS = 60
# At a threshold zero is a double root, which each step only halves the distance to. It is known by
# a last step above the first share of what is left, and that below the second of the population.
_STILL_FALLING, _DOUBLE_ROOT_TRACE = 1e-3, 1e-7


class Roots(NamedTuple):
    """A compartment that only collects people for ever is NaN."""

    states: Floats
    jacobians: Floats
    found: Mask


class Newton:
    """`matters` marks the compartments that act on some flow. The others only collect."""

    def __init__(self, model: System) -> None:
        count, rates = len(model.compartments), [flow.rate for flow in model.transfers]
        self.rates = arrays.formulas(rates, count)
        self.rate_jacobian = RateJacobian(model, range(count))
        self.stoichiometry = arrays.stoichiometry(model)[:count]
        felt = positions_in(rates, "state") | {flow.source for flow in model.transfers}
        self.matters = np.array([k in felt or "total" in model.uses for k in range(count)])

    def hold(self, t: float, parameters: Sequence[Any], counters: Floats) -> None:
        """Fixes all that the rates use besides the compartments."""
        self.t, self.parameters, self.counters = t, parameters, counters

    def flows(self, states: Floats) -> Floats:
        columns = [*states, *self.counters]
        return arrays.stacked(self.rates(self.t, self.parameters, columns), states.shape[1:])

    def roots(self, starts: Floats, scale: Floats, alive: Mask) -> Roots:
        """Only the `alive` move, so that round-off puts nobody where a run has nobody.

        A state that they would leave without swinging is not found: a tiny seed lingers by such a
        saddle, and so does a run in a trough.
        """
        alive = alive & self.matters[:, None]
        pairs = alive.T[:, :, None] & alive.T[:, None, :]
        states, last, found = self._iterate(np.maximum(starts, 0.0), scale, alive, pairs)
        jacobians = self._jacobians(states)
        size = np.abs(jacobians).max(axis=(1, 2))
        found &= np.isfinite(size)
        modes = np.linalg.eigvals(np.where(pairs & found[:, None, None], jacobians, 0.0))
        found &= ~((modes.imag == 0) & (modes.real > NO_TREND * size[:, None])).any(axis=1)
        states[(states < 1e-12 * scale) & (states < 1e-3 * starts) | (states < 1e-100 * scale)] = 0
        drains = NO_TREND * size < -jacobians.diagonal(axis1=1, axis2=2).T
        halving = (last < -_STILL_FALLING * states) & (states < _DOUBLE_ROOT_TRACE * scale)
        states[self._fading(states, halving | drains & (states < _TRACE * scale))] = 0.0
        is_filling = np.abs(self._balance(states)[0]) > 1e-11 * size * scale
        states[~self.matters[:, None] & is_filling] = np.nan
        return Roots(states, jacobians, found)

    def _iterate(
        self, states: Floats, scale: Floats, alive: Mask, pairs: Mask
    ) -> tuple[Floats, Floats, Mask]:
        """The states reached, the last step to each, and which have converged."""
        last = np.zeros_like(states)
        found, going = np.zeros(len(scale), dtype=bool), np.ones(len(scale), dtype=bool)
        for _ in range(_MOST_STEPS):
            net, gross = np.where(alive, self._balance(states), 0.0)
            jacobians = np.where(pairs, self._jacobians(states), 0.0)
            size = np.abs(jacobians).max(axis=(1, 2))
            found |= going & (np.abs(net) <= 4e-16 * gross).all(axis=0)
            going &= ~found & (size > 0) & np.isfinite(size + net.sum(axis=0))
            if not going.any():
                break
            shifted = _SHIFT * size[:, None, None] * np.eye(len(states)) - jacobians
            step = np.zeros_like(states)
            try:
                step[:, going] = np.linalg.solve(shifted[going], net.T[going, :, None])[..., 0].T
            except np.linalg.LinAlgError:
                break
            # Stay among states that can be.
            reach = np.where(states + step < -1e-9 * scale, 0.9 * states / -step, 1.0).min(axis=0)
            states, last = np.maximum(states + reach * step, 0.0), np.where(going, step, last)
            # Round-off in the rates, divided by the shift, keeps the steps from ever vanishing.
            is_noise = np.abs(net).max(axis=0) <= _ROUND_OFF * size * scale
            smallest = np.where(is_noise, 3 * _SHIFT, _ROUND_OFF) * scale
            found |= going & (np.abs(step).max(axis=0) <= smallest)
        return states, last, found

    def _fading(self, states: Floats, traces: Mask) -> Mask:
        """The traces that nothing else feeds, unless they are in balance."""
        while (fed := traces & (self._balance(states * ~traces)[0] > 0)).any():
            traces &= ~fed
        net, gross = self._balance(states)
        fading: Mask = traces & (traces & ~(np.abs(net) <= NO_TREND * gross)).any(axis=0)
        return fading

    def _balance(self, states: Floats) -> tuple[Floats, Floats]:
        """Each compartment's net inflow, and all that passes in and out of it."""
        flows = self.flows(states)
        return self.stoichiometry @ flows, np.abs(self.stoichiometry) @ np.abs(flows)

    def _jacobians(self, states: Floats) -> Floats:
        columns = np.vstack([states, self.counters])
        return self.stoichiometry @ self.rate_jacobian.at(self.t, self.parameters, columns)
