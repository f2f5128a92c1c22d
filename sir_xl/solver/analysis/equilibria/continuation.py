"""Where many runs come to rest, by pseudo-transient continuation (Kelley and Keyes, 1998).

Steps of the linearly implicit Euler method, (1/h - J) dx = f, grow until they are Newton's. They
keep to the run's own direction, so they end where it would, and not at an unstable state.

A population whose size is held follows the replicator equation, x' = f - x sum(f) / sum(x). That
rests in the shares which a growing or dying population tends to.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask

# For some points' states, a row each: the net rates, the flows in and out together, the Jacobians.
Field = Callable[[Floats, Indices], tuple[Floats, Floats, Floats]]
# A step's length, in units of the fastest time scale. A round factor could land on an eigenvalue.
_FIRST_STEP, _LONGEST_STEP, _LONGER, _SHORTER = 1e8, 1e30, 7.0, 0.11
_MOST_STEPS = 600
# No step changes a population's size by more than this factor.
_MOST_CHANGE = 4.0
# A population that has changed by this factor grows without limit, or dies out.
_VAST = 1e12
_ROUND_OFF = 1e-14


class Populations(NamedTuple):
    """A row for each: its `members`, and those whose sum is its size, which the others follow.

    One that `must_last` is held at its size if it dies out, and any is if it grows without limit.
    """

    members: Floats
    counted: Floats
    must_last: Mask


def steady_state(field: Field, start: Floats, populations: Populations, held: Mask) -> Floats:
    """A row for each point, NaN if it finds no rest. `held` has the sizes that nothing sets."""
    members, counted, must_last = populations
    state, held, first_sizes = start.copy(), held.copy(), start @ counted.T
    usual = np.where(first_sizes > 0, first_sizes, 1.0)
    lengths, previous = np.full(len(state), _FIRST_STEP), np.zeros_like(state)
    result, waiting = np.full_like(state, np.nan), np.arange(len(state))
    for _ in range(_MOST_STEPS):
        x = state[waiting]
        changes = x @ counted.T / usual[waiting]
        held[waiting] |= (changes > _VAST) | (must_last & (changes > 0) & (changes < 1 / _VAST))
        rates, jacobian = _net_rates(x, *field(x, waiting), populations, held[waiting])
        at_rest = ~rates.any(axis=1)
        result[waiting[at_rest]] = x[at_rest]
        going = ~at_rest & np.isfinite(rates).all(axis=1)
        if not going.any():
            break
        waiting, x = waiting[going], x[going]
        given = lengths[waiting], usual[waiting], held[waiting]
        step, is_sound = _step(x, rates[going], jacobian[going], populations, *given)
        before = previous[waiting]
        # Long steps can leap to and fro across a state, as they do over Ricker's hump.
        swings = (step * before).sum(axis=1) < -0.5 * (before * before).sum(axis=1)
        factors = np.where(is_sound & ~swings, _LONGER, _SHORTER)
        lengths[waiting] = np.minimum(factors * lengths[waiting], _LONGEST_STEP)
        state[waiting[is_sound]], previous[waiting[is_sound]] = (x + step)[is_sound], step[is_sound]
    sizes = result @ counted.T
    return result * (np.where(held & (sizes > 0), first_sizes / sizes, 1.0) @ members)


def _net_rates(
    x: Floats,
    rates: Floats,
    turnover: Floats,
    jacobian: Floats,
    populations: Populations,
    held: Mask,
) -> tuple[Floats, Floats]:
    """The rates without their round-off or a held population's growth, and their Jacobian."""
    members, counted, _ = populations
    noise = _ROUND_OFF * (turnover + np.einsum("pij,pj->pi", np.abs(jacobian), x))
    is_drained = (x == 0) & (rates < 0)  # as logistic births drain S above their capacity
    rates[(np.abs(rates) <= noise) | is_drained], jacobian[is_drained] = 0.0, 0.0
    if held.any():
        sizes = x @ counted.T
        per_head = np.where(held & (sizes > 0), 1 / sizes, 0.0)
        growth = rates @ counted.T * per_head
        gradient = (counted @ jacobian - growth[:, :, None] * counted) * per_head[:, :, None]
        jacobian -= x[:, :, None] * (members.T @ gradient)
        jacobian -= (growth @ members)[:, :, None] * np.eye(x.shape[1])
        rates -= x * (growth @ members)
        rates[np.abs(rates) <= noise + x * (noise @ counted.T * per_head @ members)] = 0.0
    return rates, jacobian


def _step(
    x: Floats,
    rates: Floats,
    jacobian: Floats,
    populations: Populations,
    lengths: Floats,
    usual: Floats,
    held: Mask,
) -> tuple[Floats, Mask]:
    """A step is sound if it leaves nobody below zero, and does not go against the flow."""
    members, counted, must_last = populations
    sizes = x @ counted.T
    scales = np.where(must_last & (sizes > 0), sizes, np.maximum(sizes, usual))
    own_scales = scales @ members
    fastest = np.maximum(np.abs(jacobian).max(axis=(1, 2)), np.abs(rates / own_scales).max(axis=1))
    shift = np.eye(x.shape[1]) * (fastest / lengths)[:, None, None]
    step = solved(shift - jacobian, rates[:, :, None])[:, :, 0]
    floors = _ROUND_OFF * own_scales
    is_sound = (x + step >= np.where(x > 0, 0.0, -floors)).all(axis=1)
    is_sound &= ((step * rates) @ members.T >= 0).all(axis=1) | (lengths < 1)
    gains = step @ counted.T
    if held.any():  # what such a population gains is round-off
        step -= x * (np.where(held & (sizes > 0), gains / sizes, 0.0) @ members)
        gains[held] = 0.0
    room = np.where(gains > 0, (_MOST_CHANGE - 1) * scales, (1 - 1 / _MOST_CHANGE) * sizes)
    step *= np.where(np.abs(gains) > room, room / np.abs(gains), 1.0).min(axis=1)[:, None]
    empties = (x + step < floors) & ((step < 0) | (x + np.abs(rates) == 0))
    return np.where(empties, -x, step), is_sound


def solved(matrices: Floats, right_sides: Floats) -> Floats:
    """NaN for each matrix that is singular."""
    if matrices.shape[1] == 1:
        return right_sides / matrices
    try:
        return np.linalg.solve(matrices, right_sides).astype(float, copy=False)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(matrices).sign == 0
        return solved(np.where(is_singular[:, None, None], np.nan, matrices), right_sides)
