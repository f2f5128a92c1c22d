"""Elasticities, or normalised forward sensitivity indices: (p / M) dM/dp (Chitnis, 2008).

The derivative is taken from each side, to second order. If the sides differ, there is a kink.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sir_xl.solver.analysis import metrics
from sir_xl.solver.analysis.metric_formula import MetricFormula, read_metric
from sir_xl.solver.analysis.sensitivity.points import measure_points, share_that_fits
from sir_xl.solver.analysis.summary import measure_parts
from sir_xl.solver.core import dates
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import span
from sir_xl.solver.expression.ast import (
    Node,
    difference,
    is_constant,
    names_in,
    number,
    with_leaves,
)
from sir_xl.solver.model import names as spelling
from sir_xl.solver.model.compile.varied import Names, with_places
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.reading import Reading
from sir_xl.solver.model.time_parameters import date_parameters

# Relative steps. A shorter one is tried where a longer may have crossed a kink that is only near.
# They are not round, since the sides agree by accident if a kink lies at 2/3 of a step.
_STEPS = (7.3e-3, 7.3e-4, 7.3e-5, 7.3e-6)
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
# The sides agree to within this, or this share of an elasticity above 1.
_AGREEMENT = 1e-4
# Below this, an elasticity is the solver's round-off.
_ROUND_OFF = 1e-7


class Elasticity(NamedTuple):
    """`elasticity` is NaN where the value or the metric is 0, or the metric has a kink."""

    value: float
    elasticity: float


def elasticities(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    changes: Sequence[Change] = (),
) -> dict[str, Elasticity]:
    """For `names`, or else every parameter in use that is a number. Formulas follow each one."""
    span(t_start, t_end)
    read = partial(read_metric, model, metric, t_start, t_end, changes)
    plain = read()
    plain.refuse_text()
    reading = model.reading_with(changes, plain.observed)
    numbers = _numbers(reading, plain)
    varied = with_places(names) or [
        (name, "values") for name in numbers if name not in reading.draft.columns
    ]
    if not varied:
        raise InvalidInput("the model has no parameters. Give its numbers names, in values.")
    base = measure_parts(plain)
    tree = _in_elapsed_time(plain, base)
    centre = float(replace(plain, tree=tree).combined(base)[0])
    # To vary a formula is to displace it, and then it would not follow the other names.
    together = [one for one in varied if spelling.find(one[0], reading.draft.places) in numbers]
    found: dict[tuple[str, str], tuple[str, Elasticity]] = {}
    for part in filter(None, [together, *([one] for one in varied if one not in together)]):
        formula = replace(read(part), tree=tree)
        found |= dict(zip(part, _of_varied(formula, centre, len(varied)), strict=True))
    return dict(found[one] for one in varied)


def _numbers(reading: Reading, formula: MetricFormula) -> list[str]:
    """The names in use that depend on no other, in the order of values."""
    draft, rows = reading.draft, list(reading.vocabulary.values.entries)
    constants = [name for name, one in draft.formulas.items() if not names_in(one.tree)]
    in_use = [name for name in formula.system.parameters if name in draft.numbers]
    in_use += [name for name in constants if is_constant(draft.formulas[name].tree)]

    def row(name: str) -> int:
        """A group's value stands where its plain name does."""
        own = (k for k, other in enumerate(rows) if name.startswith(f"{other}_"))
        return rows.index(name) if name in rows else next(own, len(rows))

    return sorted(in_use, key=row)


def _in_elapsed_time(formula: MetricFormula, base: Sequence[Floats]) -> Node:
    """A share of a peak's time would depend on where the calendar begins. So it counts from
    t_start, and so does each date that a formula sets it against."""
    kinds = [one.kind for one in formula.metrics.values()]
    if metrics.PEAK_TIME not in kinds or not (formula.alone or dates.is_date(formula.t_start)):
        return formula.tree

    def elapsed(leaf: Node) -> Node:
        if leaf.kind == "state":
            kind, value = kinds[int(leaf.value)], float(base[int(leaf.value)][0])
            is_time = kind == metrics.PEAK_TIME or (kind == metrics.START and dates.is_date(value))
        else:
            is_time = dates.is_date(leaf.value)
        return difference(leaf, number(formula.t_start)) if is_time else leaf

    return with_leaves(formula.tree, elapsed)


def _of_varied(formula: MetricFormula, centre: float, count: int) -> list[tuple[str, Elasticity]]:
    system, t_start = formula.system, formula.t_start
    values = np.array([system.parameter_values[k] for k in system.varied])
    # A share of a date would depend on where the calendar begins, so dates count from t_start.
    dated = date_parameters(system, t_start)
    sizes = values - [t_start * (k in dated) for k in system.varied]
    found = np.full(len(values), np.nan)
    waiting = np.flatnonzero((sizes != 0) & (centre != 0) & math.isfinite(centre))
    for step in _STEPS:
        if waiting.size:
            shifts = np.kron(np.diag(sizes)[:, waiting], step * _OFFSETS)
            refusal = partial(_too_many, count)
            around = measure_points(formula, values[:, None] + shifts, "values", refusal, True)
            found[waiting] = _derivative((around.reshape(-1, 4).T - centre) / (centre * step))
            waiting = waiting[np.isnan(found[waiting])]
    return [
        (system.parameters[k], Elasticity(float(value), float(elasticity)))
        for k, value, elasticity in zip(system.varied, values, found, strict=True)
    ]


def _derivative(gains: Floats) -> Floats:
    """From the gains at each of the offsets; NaN where the two sides differ."""
    far_left, left, right, far_right = gains
    central = (8 * (right - left) - (far_right - far_left)) / 12
    disagreement = (4 * (right + left) - (far_right + far_left)) / 2
    is_smooth = np.abs(disagreement) <= _AGREEMENT * np.maximum(np.abs(central), 1.0)
    return np.where(is_smooth, np.where(np.abs(central) < _ROUND_OFF, 0.0, central), np.nan)


def _too_many(count: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"{count:,} names are too many for this model and metric. List "
        f"{share_that_fits(count, seconds):,} or fewer in names, or use an earlier t_end."
    )
