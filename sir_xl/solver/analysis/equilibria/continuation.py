"""Finds where many runs come to rest, by pseudo-transient continuation, without making the runs.

It takes the kernel's implicit Euler steps, which grow until they are Newton's and shrink when one
goes wrong. They keep to the run's own direction, so they end where it would, and not at an unstable
state.

A population that nothing limits has no state of rest, but the shares of its compartments do. So its
size is held: it follows the replicator equation, x' = f - x sum(f) / sum(x), which rests in the
shares that a growing or dying population tends to.

A state x has shape (points, variables). `held`, and each array of sizes, has shape
(points, populations).
"""

from typing import NamedTuple, Protocol

import numpy as np

from sir_xl.solver.analysis.equilibria.kernel import Balance, implicit_euler_step
from sir_xl.solver.core.table import Floats, Indices, Mask

# A step's length is in units of the fastest time scale. The first is nearly Newton's already, since
# most disease-free equations are linear.
_FIRST_LENGTH = 1e8
_LONGEST = 1e30
# The factors after a good step and a bad one. A round factor could land on an eigenvalue.
_LONGER = 7.0
_SHORTER = 0.11
# A point that is not at rest after this many steps is taken to cycle for ever.
_MOST_STEPS = 600
# No step changes a population's size by more than this factor.
_MOST_CHANGE = 4.0
# A population that has changed by this factor grows without limit, or dies out.
_VAST = 1e12
# The share of a turnover, or of a population, that may be round-off.
_ROUND_OFF = 1e-14
# If the rates are in proportion to a population at each of these multiples, to within this share of
# the turnover, nothing sets its size.
_MULTIPLES = (1e-9, 1e9)
_IN_PROPORTION = 1e-12


class Field(Protocol):
    """The equations to bring to rest. Row i of x is the state of the point numbered points[i]."""

    def balance(self, x: Floats, points: Indices) -> Balance:
        """Returns the net inflows and the turnovers, each of the shape of x."""

    def jacobians(self, x: Floats, points: Indices) -> Floats:
        """Returns the Jacobians of the net inflows, in shape (points, variables, variables)."""


class Populations(NamedTuple):
    """Sorts the variables into populations, such as people and mosquitoes.

    `members` and `counted` are 0 or 1, with shape (populations, variables). The `counted` add up
    to a population's size, which its other members follow. One that `must_survive` is held at its
    size if it dies out, and any is if it grows without limit.
    """

    members: Floats
    counted: Floats
    must_survive: Mask

    def sizes(self, x: Floats) -> Floats:
        """Sums the counted variables of each population."""
        return x @ self.counted.T

    def for_each_member(self, values: Floats) -> Floats:
        """Gives each variable its population's value, in the shape of a state."""
        return values @ self.members


def undetermined_sizes(
    field: Field, start: Floats, populations: Populations, stoichiometry: Floats
) -> Mask:
    """Marks the populations that must survive, and whose size the equations leave open.

    Such a population is closed, or all its rates are in proportion to it. `stoichiometry` has shape
    (variables, flows).
    """
    members = populations.members
    points = np.arange(len(start))
    occupied = start + start.mean(axis=1, keepdims=True)  # so that no rate is hidden by a zero
    net, turnover = field.balance(occupied, points)

    def is_in_proportion(scaled_variables: Floats) -> Mask:
        """Says of each population whether its rates scale as the variables marked by 1 do."""
        misses = np.zeros_like(net)
        for multiple in _MULTIPLES:
            scaled_net = field.balance(occupied * multiple**scaled_variables, points).net
            misses += ~(np.abs(scaled_net / multiple - net) <= _IN_PROPORTION * turnover)
        has_no_miss: Mask = misses @ members.T == 0
        return has_no_miss

    is_closed = ~(members @ stoichiometry).any(axis=1)
    is_open_ended = is_in_proportion(members.sum(axis=0)) & populations.must_survive
    if len(members) > 1:
        # One population may set the size of another, so each is then scaled alone.
        for k in np.flatnonzero(is_open_ended.any(axis=0) & ~is_closed):
            is_open_ended[:, k] &= is_in_proportion(members[k])[:, k]
    undetermined: Mask = is_open_ended | (is_closed & populations.must_survive)
    return undetermined


def steady_state(field: Field, start: Floats, populations: Populations, held: Mask) -> Floats:
    """Returns the state of rest that each row of `start` leads to, or NaN if it finds none.

    The `held` populations keep their first size, as do any that turn out to need holding.
    """
    state = start.copy()
    held = held.copy()
    first_sizes = populations.sizes(start)
    usual_sizes = np.where(first_sizes > 0, first_sizes, 1.0)
    lengths = np.full(len(state), _FIRST_LENGTH)
    previous_steps = np.zeros_like(state)
    result = np.full_like(state, np.nan)
    points = np.arange(len(state))  # those that are still on their way

    for _ in range(_MOST_STEPS):
        x = state[points]
        held[points] |= _has_run_away(x, populations, usual_sizes[points])
        net, jacobians = _linearised(field, x, points, populations, held[points])
        is_at_rest = ~net.any(axis=1)
        result[points[is_at_rest]] = x[is_at_rest]
        going = ~is_at_rest & np.isfinite(net).all(axis=1)
        if not going.any():
            break

        points, x = points[going], x[going]
        steps, is_sound = _step(
            x,
            net[going],
            jacobians[going],
            populations,
            lengths[points],
            usual_sizes[points],
            held[points],
        )
        is_good = is_sound & ~_turns_back(steps, previous_steps[points])
        factors = np.where(is_good, _LONGER, _SHORTER)
        lengths[points] = np.minimum(factors * lengths[points], _LONGEST)
        state[points[is_sound]] = (x + steps)[is_sound]
        previous_steps[points[is_sound]] = steps[is_sound]

    sizes = populations.sizes(result)
    back_to_first_size = np.where(held & (sizes > 0), first_sizes / sizes, 1.0)
    return result * populations.for_each_member(back_to_first_size)


def _has_run_away(x: Floats, populations: Populations, usual_sizes: Floats) -> Mask:
    """Marks the populations that grow without limit, or die out although they must survive."""
    factors = populations.sizes(x) / usual_sizes
    dies_out = (factors > 0) & (factors < 1 / _VAST)
    return (factors > _VAST) | (populations.must_survive & dies_out)


def _turns_back(steps: Floats, previous_steps: Floats) -> Mask:
    """Marks the steps that undo more than half of the one before.

    Long steps can leap to and fro across a state, as they do over the hump of Ricker's births.
    """
    along_previous = (steps * previous_steps).sum(axis=1)
    turns: Mask = along_previous < -0.5 * (previous_steps * previous_steps).sum(axis=1)
    return turns


def _linearised(
    field: Field, x: Floats, points: Indices, populations: Populations, held: Mask
) -> tuple[Floats, Floats]:
    """Returns the net inflows, without round-off or a held population's growth, and Jacobians."""
    net, turnover = field.balance(x, points)
    jacobians = field.jacobians(x, points)
    # Round-off comes from summing the flows, and from the last digits of x itself.
    noise = _ROUND_OFF * (turnover + np.einsum("pij,pj->pi", np.abs(jacobians), x))
    is_drained = (x == 0) & (net < 0)  # as logistic births drain S above their capacity
    net[(np.abs(net) <= noise) | is_drained] = 0.0
    jacobians[is_drained] = 0.0
    if not held.any():
        return net, jacobians

    # The replicator equation is f - g x, for the growth per head g = sum(f) / sum(x). So its
    # Jacobian is J - x (the gradient of g) - g I. For a population that is not held, g is 0.
    members, counted, _ = populations
    sizes = populations.sizes(x)
    per_head = np.where(held & (sizes > 0), 1 / sizes, 0.0)
    growth = populations.sizes(net) * per_head
    gradient = (counted @ jacobians - growth[:, :, None] * counted) * per_head[:, :, None]
    members_growth = populations.for_each_member(growth)
    jacobians -= x[:, :, None] * (members.T @ gradient)
    jacobians -= members_growth[:, :, None] * np.eye(x.shape[1])
    net -= x * members_growth
    noise_in_growth = populations.for_each_member(populations.sizes(noise) * per_head)
    net[np.abs(net) <= noise + x * noise_in_growth] = 0.0
    return net, jacobians


def _step(
    x: Floats,
    net: Floats,
    jacobians: Floats,
    populations: Populations,
    lengths: Floats,
    usual_sizes: Floats,
    held: Mask,
) -> tuple[Floats, Mask]:
    """Returns each point's step, and whether it is sound.

    A step is sound if it leaves nobody below zero, and does not go against the flow.
    """
    sizes = populations.sizes(x)
    # One that must survive is measured by its own size, however small. Another may reach zero.
    is_own_measure = populations.must_survive & (sizes > 0)
    scales = np.where(is_own_measure, sizes, np.maximum(sizes, usual_sizes))
    members_scales = populations.for_each_member(scales)
    fastest_rates = np.maximum(
        np.abs(jacobians).max(axis=(1, 2)), np.abs(net / members_scales).max(axis=1)
    )
    steps = implicit_euler_step(net, jacobians, fastest_rates / lengths)

    negligible = _ROUND_OFF * members_scales
    stays_above_zero = (x + steps >= np.where(x > 0, 0.0, -negligible)).all(axis=1)
    goes_with_the_flow = ((steps * net) @ populations.members.T >= 0).all(axis=1)
    is_short = lengths < 1  # such a step follows the run itself
    is_sound = stays_above_zero & (goes_with_the_flow | is_short)

    steps = _limited(steps, x, populations, scales, held)
    # A variable that falls to within round-off of zero is emptied, and an idle empty one stays so.
    is_idle_and_empty = x + np.abs(net) == 0
    empties = (x + steps < negligible) & ((steps < 0) | is_idle_and_empty)
    return np.where(empties, -x, steps), is_sound


def _limited(
    steps: Floats, x: Floats, populations: Populations, scales: Floats, held: Mask
) -> Floats:
    """Alters the steps so that a held population keeps its size, and no other changes too much."""
    sizes = populations.sizes(x)
    gains = populations.sizes(steps)
    if held.any():  # what such a population gains is round-off
        gains_per_head = np.where(held & (sizes > 0), gains / sizes, 0.0)
        steps = steps - x * populations.for_each_member(gains_per_head)
        gains[held] = 0.0
    room = np.where(gains > 0, (_MOST_CHANGE - 1) * scales, (1 - 1 / _MOST_CHANGE) * sizes)
    shares = np.where(np.abs(gains) > room, room / np.abs(gains), 1.0).min(axis=1)
    limited: Floats = steps * shares[:, None]
    return limited
