"""Finds the steady state near the end of a run by Newton's method, for one point or many.

Each step is the kernel's, with a shift so small that it is Newton's but for the conserved totals.
States have shape (compartments, points), and Jacobians (points, compartments, compartments).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.analysis.equilibria.kernel import Balance, RateEquations, implicit_euler_step
from sir_xl.solver.core.table import Floats, Mask

# Enough to come within round-off of a double root, to which each step only halves the distance.
_MOST_STEPS = 60

# These are shares of the Jacobian's largest entry, which is the fastest rate in the model.
# The shift is about the square root of round-off: round-off divided by it is as small as itself.
_SHIFT = 1e-8
# An eigenvalue's real part below this is zero.
NO_TREND = 1e-9
# A compartment that gains more than this, times the population, is still filling.
_FILLING = 1e-11

# A net inflow below this share of the turnover is as near zero as floats can tell.
_EXACT_BALANCE = 4e-16

# These are shares of the population.
_ROUND_OFF = 1e-13
# A step that would take a compartment further below zero than this is shortened.
_OVERSHOOT = 1e-9
# What a dying compartment may still hold when the method stops.
_TRACE = 1e-10
# A compartment is empty below the first, and below the second if the method has all but emptied it.
_NOBODY = 1e-100
_NEARLY_NOBODY = 1e-12
# At a threshold zero is a double root, which is approached slowly, so this much may be left.
_DOUBLE_ROOT_TRACE = 1e-7

# A compartment is all but emptied if it is left with less than this share of its start.
_EMPTIED = 1e-3
# A double root is known by a last step that took more than this share of what is left.
_STILL_FALLING = 1e-3
# A shortened step goes this share of the way to zero.
_TOWARDS_ZERO = 0.9


@dataclass(frozen=True)
class AutonomousField:
    """The equations of all the compartments, with all else that the rates use held fixed.

    `counters` has shape (counters, points). A parameter is a number, or has one for each point.
    """

    equations: RateEquations
    t: float
    parameters: Sequence[Any]
    counters: Floats

    def flow_rates(self, states: Floats) -> Floats:
        """Returns the rate of each flow, in shape (flows, points)."""
        columns = [*states, *self.counters]
        return self.equations.flow_rates(self.t, self.parameters, columns, states.shape[1])

    def balance(self, states: Floats) -> Balance:
        """Returns each compartment's net inflow and turnover."""
        return self.equations.balance(self.flow_rates(states))

    def jacobians(self, states: Floats) -> Floats:
        """Returns the Jacobian of the net inflows at each point."""
        columns = np.vstack([states, self.counters])
        return self.equations.jacobians(self.t, self.parameters, columns)


class Roots(NamedTuple):
    """The `states` reached and their `jacobians`, which count only at points that are `found`.

    A compartment that only collects people for ever is NaN.
    """

    states: Floats
    jacobians: Floats
    found: Mask


def find_roots(field: AutonomousField, starts: Floats, scale: Floats, occupied: Mask) -> Roots:
    """Finds the steady state near each of the `starts`. `scale` is each point's population.

    Only the `occupied` compartments move, so that round-off puts nobody where a run has nobody. A
    state that they would leave without swinging is not found: a tiny seed lingers by such a saddle,
    and so does a run in a trough.
    """
    is_active = field.equations.is_active[:, None]
    moving = occupied & is_active
    states, last_steps, found = _iterate(field, np.maximum(starts, 0.0), scale, moving)

    jacobians = field.jacobians(states)
    fastest = _fastest_rates(jacobians)
    found &= np.isfinite(fastest)
    eigenvalues = np.linalg.eigvals(_among(moving & found, jacobians))
    is_saddle = (eigenvalues.imag == 0) & (eigenvalues.real > NO_TREND * fastest[:, None])
    found &= ~is_saddle.any(axis=1)

    was_emptied = (states < _NEARLY_NOBODY * scale) & (states < _EMPTIED * starts)
    states[was_emptied | (states < _NOBODY * scale)] = 0.0
    traces = _traces(states, last_steps, jacobians, scale)
    states[_dying_out(field, states, traces)] = 0.0

    is_filling = np.abs(field.balance(states).net) > _FILLING * fastest * scale
    states[~is_active & is_filling] = np.nan
    return Roots(states, jacobians, found)


def _iterate(
    field: AutonomousField, states: Floats, scale: Floats, moving: Mask
) -> tuple[Floats, Floats, Mask]:
    """Returns the states reached, the last step to each, and which points have converged."""
    last_steps = np.zeros_like(states)
    converged = np.zeros(len(scale), dtype=bool)
    going = np.ones(len(scale), dtype=bool)
    for _ in range(_MOST_STEPS):
        net, turnover = np.where(moving, field.balance(states), 0.0)
        jacobians = _among(moving, field.jacobians(states))
        fastest = _fastest_rates(jacobians)
        converged |= going & (np.abs(net) <= _EXACT_BALANCE * turnover).all(axis=0)
        going &= ~converged & (fastest > 0) & np.isfinite(fastest + net.sum(axis=0))
        if not going.any():
            break

        steps = np.zeros_like(states)
        shifts = _SHIFT * fastest[going]
        steps[:, going] = implicit_euler_step(net.T[going], jacobians[going], shifts).T
        if np.isnan(steps).any():  # a singular matrix
            break
        states = _advanced(states, steps, scale)
        last_steps = np.where(going, steps, last_steps)

        # Round-off in the rates, divided by the shift, keeps the steps from ever vanishing.
        is_noise = np.abs(net).max(axis=0) <= _ROUND_OFF * fastest * scale
        tolerance = np.where(is_noise, 3 * _SHIFT, _ROUND_OFF) * scale
        converged |= going & (np.abs(steps).max(axis=0) <= tolerance)
    return states, last_steps, converged


def _advanced(states: Floats, steps: Floats, scale: Floats) -> Floats:
    """Takes each step, or as much of it as leaves no compartment below zero."""
    overshoots = states + steps < -_OVERSHOOT * scale
    share = np.where(overshoots, _TOWARDS_ZERO * states / -steps, 1.0).min(axis=0)
    advanced: Floats = np.maximum(states + share * steps, 0.0)
    return advanced


def _traces(states: Floats, last_steps: Floats, jacobians: Floats, scale: Floats) -> Mask:
    """Marks the tiny compartments that drain by themselves, or were still falling at the end."""
    own_decay = -jacobians.diagonal(axis1=1, axis2=2).T
    drains = (own_decay > NO_TREND * _fastest_rates(jacobians)) & (states < _TRACE * scale)
    is_halving = (last_steps < -_STILL_FALLING * states) & (states < _DOUBLE_ROOT_TRACE * scale)
    traces: Mask = drains | is_halving
    return traces


def _dying_out(field: AutonomousField, states: Floats, traces: Mask) -> Mask:
    """Marks the traces that nothing else feeds, unless all such at the point are in balance."""
    while True:
        is_fed = traces & (field.balance(states * ~traces).net > 0)
        if not is_fed.any():
            break
        traces = traces & ~is_fed
    net, turnover = field.balance(states)
    is_balanced = np.abs(net) <= NO_TREND * turnover
    dying: Mask = traces & (traces & ~is_balanced).any(axis=0)
    return dying


def _among(marked: Mask, jacobians: Floats) -> Floats:
    """Returns the Jacobians with zeros in the row and column of each compartment not marked."""
    pairs = marked.T[:, :, None] & marked.T[:, None, :]
    return np.where(pairs, jacobians, 0.0)


def _fastest_rates(jacobians: Floats) -> Floats:
    largest: Floats = np.abs(jacobians).max(axis=(1, 2))
    return largest
