"""Each fitted value's axis and first guess, from its entry and its bounds."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.model import names
from sir_xl.solver.model.bounds import Bounds, bounds_of, checked
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.model.time_parameters import date_parameters, switching_parameters

GivenBounds = Mapping[str, tuple[float | None, float | None]]


def fitted_bounds(model: Model, system: System, given: GivenBounds) -> list[Bounds]:
    """Those `given` take the place of those in the model's values."""
    fitted, own = [system.parameters[k] for k in system.varied], {}
    for typed, (minimum, maximum) in given.items():
        if (name := names.find(typed, fitted)) is None:
            raise InvalidInput(f"bounds has {quoted(typed)}, which fit does not list. Remove it.")
        own[name] = checked(name, Bounds(minimum, maximum, "bounds"))
    return [own.get(name) or bounds_of(model, name) for name in fitted]


def axes_and_centres(
    system: System, bounds: list[Bounds], data: Data, is_initial: NDArray[np.bool_], seed: float
) -> tuple[list[Axis], Floats]:
    """The centres are the guess, and the guess with rates that suit the data's span."""
    dates = date_parameters(system, data.t_start)
    times = dates | switching_parameters(system)
    axes, centres = [], []
    for k, given, initial in zip(system.varied, bounds, is_initial, strict=True):
        least, most = _room(system, k, given)
        guess = min(max(system.parameter_values[k], least), most)
        # Zero has no logarithm, so such a guess becomes a seed, or one event in the data's span.
        usual = seed if initial else data.span / 2 if k in times else 1 / data.span
        if least < 0 and k not in dates:
            axis = Axis(0.0, min(max(abs(guess), usual), most - least), least, most)
            other = 0.0
        else:
            origin = min(data.t_start, guess - data.interval) if k in dates else 0.0
            if given.minimum is None:
                could_be_negative = not (_is_unsigned(system, k) or initial or k in times)
                axis = Axis(origin, 0.0, -math.inf, most, could_be_negative)
            else:
                axis = Axis(origin, 0.0, least, most)
            guess = min(max(guess if guess > 0 else usual, 1e-200), 1e200, most)
            other = guess if initial or k in times else min(max(10 * usual, least), most)
        axes.append(axis)
        centres.append([axis.coordinate(guess), axis.coordinate(other)])
    return axes, np.array(centres).T


def _is_unsigned(system: System, position: int) -> bool:
    return system.parameters[position] in system.compartments or position in system.unsigned


def _room(system: System, position: int, bounds: Bounds) -> tuple[float, float]:
    """The least and the most that an estimate may be. Only a bound can let it be negative."""
    name, guess = system.parameters[position], system.parameter_values[position]
    most = math.inf if bounds.maximum is None else bounds.maximum
    least = (0.0 if most > 0 else -math.inf) if bounds.minimum is None else bounds.minimum
    subject = f"{quoted(name, 24)} in {bounds.place}"
    if _is_unsigned(system, position):
        if most <= 0:
            raise InvalidInput(
                f"{subject} has a max of {most:.10g}, but cannot be negative. Raise its max, or "
                "take it out of fit."
            )
        least = max(least, 0.0)
    if guess < 0 and bounds.minimum is None and most > 0:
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
