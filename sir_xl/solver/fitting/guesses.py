"""Chooses each fitted value's axis and first guesses, from its entry in values and its bounds."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.model import names
from sir_xl.solver.model.bounds import Bounds, bounds_of, checked
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.model.time_parameters import date_parameters, switching_parameters

# Each name's (min, max), either of which may be None.
GivenBounds = Mapping[str, tuple[float | None, float | None]]

# A guess stays within these, so that the search about it cannot overflow.
_LEAST_GUESS, _MOST_GUESS = 1e-200, 1e200
# A rate that suits the data acts about this many times in their span.
_EVENTS_IN_THE_SPAN = 10


class Guess(NamedTuple):
    """Holds where the search for one value begins, as coordinates on its `axis`.

    `given` is the user's guess. `alternative` owes nothing to it if the value is a rate: it suits
    the data's span, in case the user thought in another unit of time. A value `is_rate` if it is
    positive, and is neither an initial value nor the time of a change.
    """

    axis: Axis
    given: float
    alternative: float
    is_rate: bool


def fitted_bounds(model: Model, system: System, given: GivenBounds) -> list[Bounds]:
    """Lists each fitted value's bounds. Those `given` replace those in the model's values."""
    fitted = [system.parameters[k] for k in system.varied]
    replaced = {}
    for typed, (minimum, maximum) in given.items():
        name = names.find(typed, fitted)
        if name is None:
            raise InvalidInput(f"bounds has {quoted(typed)}, which fit does not list. Remove it.")
        replaced[name] = checked(name, Bounds(minimum, maximum, "bounds"))
    return [replaced.get(name) or bounds_of(model, name) for name in fitted]


def first_guesses(system: System, bounds: list[Bounds], data: Data, seed: float) -> list[Guess]:
    """Makes a Guess for each fitted value. `seed` is a small number of people for this model."""
    initial_values = positions_in(system.initial, "parameter")
    dates = date_parameters(system, data.t_start)
    switching_times = switching_parameters(system)
    guesses = []
    for position, given in zip(system.varied, bounds, strict=True):
        is_initial = position in initial_values
        is_date = position in dates
        is_time = is_date or position in switching_times
        least, most = _allowed_range(system, position, given)
        guess = _clipped(system.parameter_values[position], least, most)
        # Zero has no logarithm and sets no scale, so a guess of zero gives way to a typical size.
        if is_initial:
            typical = seed
        elif is_time:
            typical = data.span / 2
        else:
            typical = 1 / data.span

        if least < 0 and not is_date:
            unit = min(max(abs(guess), typical), most - least)
            axis = Axis(unit=unit, minimum=least, maximum=most)
            alternative = 0.0
        else:
            origin = min(data.t_start, guess - data.interval) if is_date else 0.0
            if given.minimum is None:
                must_be_positive = _is_unsigned(system, position) or is_initial or is_time
                axis = Axis(origin, maximum=most, could_be_negative=not must_be_positive)
            else:
                axis = Axis(origin, minimum=least, maximum=most)
            guess = _clipped(guess if guess > 0 else typical, _LEAST_GUESS, min(_MOST_GUESS, most))
            if is_initial or is_time:
                alternative = guess
            else:
                alternative = _clipped(_EVENTS_IN_THE_SPAN * typical, least, most)

        is_rate = not (is_initial or position in switching_times or axis.is_date or axis.is_linear)
        guesses.append(Guess(axis, axis.coordinate(guess), axis.coordinate(alternative), is_rate))
    return guesses


def _clipped(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


def _is_unsigned(system: System, position: int) -> bool:
    """Tells whether the model itself forbids the parameter to be negative."""
    return system.parameters[position] in system.compartments or position in system.unsigned


def _allowed_range(system: System, position: int, bounds: Bounds) -> tuple[float, float]:
    """Gives the least and the most that an estimate may be. Only a bound lets it be negative."""
    most = math.inf if bounds.maximum is None else bounds.maximum
    if bounds.minimum is not None:
        least = bounds.minimum
    elif most > 0:
        least = 0.0
    else:
        least = -math.inf
    subject = f"{quoted(system.parameters[position], 24)} in {bounds.place}"
    if _is_unsigned(system, position):
        if most <= 0:
            raise InvalidInput(
                f"{subject} has a max of {most:.10g}, but cannot be negative. Raise its max, or "
                "take it out of fit."
            )
        least = max(least, 0.0)
    if system.parameter_values[position] < 0 and bounds.minimum is None and most > 0:
        raise InvalidInput(
            f"fit lists {subject}, which is negative. To allow that, add a column headed min to "
            "values, and give it a negative min. Or move the minus sign into the rate."
        )
    if least == most:
        raise InvalidInput(
            f"{subject} has {most:.10g} as both min and max, which leaves nothing to estimate. "
            "Move them apart, or take it out of fit."
        )
    return least, most
