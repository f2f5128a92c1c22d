"""Runs many least-squares descents at once, each within a box of its own.

The method is Gauss-Newton in a box-shaped trust region (Nocedal and Wright, Numerical Optimization,
2nd ed., sections 4.1, 10.3 and 16.5). SciPy's optimisers take one start at a time. Here one call of
the batch solver gives every descent its next residuals and their Jacobian.

Arrays have a row for each descent: points are (descents, names), and Hessians (descents, names,
names).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.search.descent import Descent

# residuals_at(points) has a row for each point, which is NaN where the model cannot be solved.
ResidualsAt = Callable[[Floats], Floats]

_MAX_ITERATIONS = 80
# The first step changes no value by more than a factor of e.
_FIRST_RADIUS = 1.0
# A step that gains over this share of what was predicted widens the region; under the second, it
# narrows it.
_GOOD_GAIN, _POOR_GAIN = 0.5, 0.1
# A share of the largest curvature, added to all so that a flat direction can be solved for.
_RIDGE = 1e-10
# A descent is given up when its predicted gain is under this share of what it lags the best by.
_HOPELESS = 0.05
# Errors in the Jacobian can predict a gain this many times the tolerance, where there is none.
_FALSE_GAIN = 1000


class Precision(NamedTuple):
    """Says how far to take a descent.

    It ends when it could gain under `tolerance` of its cost, or move under `least_step`.
    `difference_step` is well above the solver's noise, and well below the scale of any curvature.
    """

    tolerance: float
    least_step: float
    difference_step: float


class Box(NamedTuple):
    """Holds the least and the most that each coordinate may be."""

    lower: Floats
    upper: Floats


@dataclass
class _Quadratics:
    """Models the cost after a step s from each point, as cost + 2 gradient.s + s.hessian.s."""

    point: Floats
    cost: Floats
    gradient: Floats
    hessian: Floats

    def rows(self, chosen: NDArray[np.intp]) -> "_Quadratics":
        return _Quadratics(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def replace_rows(self, chosen: NDArray[np.intp], new: "_Quadratics") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(new, field.name)

    def gain(self, step: Floats) -> Floats:
        """Gives the fall in cost that each step is predicted to bring."""
        bend = np.einsum("dj,djk,dk->d", step, self.hessian, step)
        gain: Floats = -2 * (self.gradient * step).sum(axis=1) - bend
        return gain


def descend_together(
    residuals_at: ResidualsAt,
    descents: Sequence[Descent],
    boxes: Sequence[Box],
    precision: Precision,
    cost_to_beat: float = np.inf,
) -> None:
    """Moves each descent to a minimum in its box. Progress so far survives OutOfBudget.

    A descent that cannot catch up with the others, or with `cost_to_beat`, stops early. It is then
    not `converged`, and nor is one that is stuck at a kink.
    """
    lower, upper = (np.array(sides) for sides in zip(*boxes, strict=True))
    starts = np.clip([descent.point for descent in descents], lower, upper)
    current = _quadratics_at(residuals_at, starts, Box(lower, upper), precision)
    radius = np.full(len(descents), _FIRST_RADIUS)
    has_failed = np.zeros(len(descents), dtype=bool)
    active = np.flatnonzero(np.isfinite(current.cost))
    for _ in range(_MAX_ITERATIONS):
        here = current.rows(active)
        room = Box(lower[active] - here.point, upper[active] - here.point)
        full_step = _best_step(here, room)
        gain = here.gain(full_step)
        negligible = precision.tolerance * here.cost * np.where(has_failed[active], _FALSE_GAIN, 1)
        is_converged = (gain <= negligible) | (_length(full_step) < precision.least_step)
        is_hopeless = gain < _HOPELESS * (here.cost - min(cost_to_beat, current.cost.min()))
        has_ended = is_converged | is_hopeless | (radius[active] < precision.least_step)
        for row, k in enumerate(active.tolist()):
            descents[k].point, descents[k].cost = here.point[row], float(here.cost[row])
            descents[k].converged = bool(is_converged[row])
            descents[k].interrupted = not has_ended[row]
        active = active[~has_ended]
        if not active.size:
            return

        here, reach = current.rows(active), radius[active, None]
        box = Box(lower[active], upper[active])
        region = Box(
            np.maximum(box.lower - here.point, -reach), np.minimum(box.upper - here.point, reach)
        )
        step = _best_step(here, region)
        tried = _quadratics_at(residuals_at, np.clip(here.point + step, *box), box, precision)
        share_gained = (here.cost - tried.cost) / here.gain(step)
        radius[active] = _next_radius(radius[active], step, share_gained)
        is_better = tried.cost < here.cost
        has_failed[active] = ~is_better
        current.replace_rows(active[is_better], tried.rows(np.flatnonzero(is_better)))
    for k in active.tolist():
        descents[k].interrupted = False


def _quadratics_at(
    residuals_at: ResidualsAt, points: Floats, box: Box, precision: Precision
) -> _Quadratics:
    """Builds the models from differences, taken towards the farther wall to stay in the box."""
    count, size = points.shape
    above, below = box.upper - points, points - box.lower
    lengths = np.minimum(precision.difference_step, np.maximum(above, below))
    nudges = np.where(above >= below, lengths, -lengths)
    nudged = points[:, None, :] + nudges[:, :, None] * np.eye(size)
    every_point = np.concatenate([points[:, None, :], nudged], axis=1)
    residuals = residuals_at(every_point.reshape(-1, size)).reshape(count, size + 1, -1)
    centre = residuals[:, 0]
    jacobian = (residuals[:, 1:] - centre[:, None]) / np.where(nudges, nudges, 1.0)[:, :, None]
    cost = (centre**2).sum(axis=1)
    gradient = np.einsum("dkn,dn->dk", jacobian, centre)
    hessian = jacobian @ jacobian.transpose(0, 2, 1)
    cost[~np.isfinite(cost + hessian.sum(axis=(1, 2)))] = np.inf
    return _Quadratics(points, cost, gradient, hessian)


def _best_step(quadratics: _Quadratics, room: Box) -> Floats:
    """Finds the step within `room` that lowers each quadratic most, by the active-set method.

    It heads for the minimum until a coordinate meets a wall, holds that one there, and goes on
    with the others.
    """
    largest = quadratics.hessian.max(axis=(1, 2)) + 1e-300
    identity = np.eye(quadratics.point.shape[1])
    gradient = quadratics.gradient / largest[:, None]
    hessian = quadratics.hessian / largest[:, None, None] + _RIDGE * identity
    is_held = ((room.lower >= 0) & (gradient >= 0)) | ((room.upper <= 0) & (gradient <= 0))
    step: Floats = np.zeros_like(gradient)
    for _ in range(len(identity)):
        equations = np.where(is_held[:, :, None], identity, hessian)
        aim = np.linalg.solve(equations, np.where(is_held, step, -gradient)[:, :, None])[:, :, 0]
        direction = np.where(is_held, 0.0, aim - step)
        wall = np.where(direction > 0, room.upper, room.lower)
        shares = np.where(direction != 0, (wall - step) / direction, np.inf)
        share = np.minimum(shares.min(axis=1, keepdims=True), 1.0)
        is_stopped = shares <= share
        step = np.where(is_stopped, wall, step + share * direction)
        is_held |= is_stopped
        if not is_stopped.any():
            break
    return step


def _next_radius(radius: Floats, step: Floats, share_gained: Floats) -> Floats:
    """Widens a trust region whose model predicted well, and narrows one whose model did not."""
    widened = np.where(share_gained > _GOOD_GAIN, np.maximum(radius, 2 * _length(step)), radius)
    return np.where(share_gained > _POOR_GAIN, widened, _length(step) / 4)


def _length(step: Floats) -> Floats:
    longest: Floats = np.abs(step).max(axis=1)
    return longest
