"""The working of R0, to check a hand calculation against."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import INFECTED
from sir_xl.solver.analysis.r0.thresholds import Thresholds, durations, spectral_radius
from sir_xl.solver.analysis.r0.typed_rates import TypedRates
from sir_xl.solver.core.table import Floats, Table
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.expression.ast import Node, added
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System


@dataclass(frozen=True)
class NextGeneration:
    """What cannot be worked out is NaN or empty, and `reason` then says why.

    `matrices` has "F", "V" and "K" at the disease-free state, with their rows in the order of their
    columns. `new_infections` describes each flow in F, and `assumed` each tie that was broken.
    """

    r0: float = math.nan
    r_control: float = math.nan
    infected: tuple[str, ...] = ()
    protected: tuple[str, ...] = ()
    disease_free: dict[str, float] = field(default_factory=dict)
    new_infections: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    matrices: dict[str, Table] = field(default_factory=dict)
    reason: str = ""


def next_generation(model: Model, t_start: float = 0.0) -> NextGeneration:
    """R0 by van den Driessche and Watmough's method, with rates as they are at `t_start`."""
    reading = model.reading_with(())
    return working_of(checked_timeline(reading.system, t_start, t_start + 1), reading.draft)


@np.errstate(all="ignore")
def working_of(timeline: Timeline, draft: Draft) -> NextGeneration:
    """The working at the start of a run. `draft` has its model's rates as they were typed."""
    model, (t, parameters, start) = timeline.model, as_one_point(timeline)
    try:
        thresholds = Thresholds(model)
        disease_free, infection = thresholds.disease_free, thresholds.infection
    except Unknown as unknown:
        return NextGeneration(reason=str(unknown))
    classes, state = disease_free.classes, disease_free.state(t, parameters, start)
    new, others = thresholds.matrices(t, parameters, state)
    unprotected = disease_free.state(t, parameters, start, for_r0=True)
    names, count = tuple(model.columns[k] for k in infection.infected), len(model.compartments)
    people = state[:, 0].copy()
    people[[*classes.tallies]] = np.nan
    matrices = {"F": new, "V": others, "K": new @ durations(others)}
    ties = [text for k, text in classes.assumed.items() if state[k, 0] > 0]
    result = NextGeneration(
        float(spectral_radius(*thresholds.matrices(t, parameters, unprotected))[0]),
        float(spectral_radius(new, others)[0]),
        shown_names(model, infection.infected),
        shown_names(model, classes.protected),
        {name: float(people[[*at]].sum()) for name, at in model.outputs.items() if at[0] < count},
        _new_infections(thresholds, draft),
        tuple(dict.fromkeys([*infection.assumed, *ties])),
        {letter: Table(names, matrix[0] + 0.0) for letter, matrix in matrices.items()},
    )
    if math.isfinite(result.r0 + result.r_control):
        return result
    importing = thresholds.importing(t, parameters, np.hstack([state, unprotected])).any(axis=1)
    for k in np.flatnonzero(importing)[:1]:
        return replace(result, disease_free={}, reason=_imported(thresholds, int(k)))
    return replace(result, reason=_reason(state, others))


def as_one_point(timeline: Timeline) -> tuple[float, Floats, Floats]:
    return timeline.t_start, np.array(timeline.first.parameters)[:, None], timeline.state[:, None]


def shown_names(model: System, columns: Collection[int]) -> tuple[str, ...]:
    """With groups, the plain names."""
    outputs = dict(model.totals) or model.outputs
    return tuple(name for name, parts in outputs.items() if not {*parts}.isdisjoint(columns))


def _new_infections(thresholds: Thresholds, draft: Draft) -> tuple[str, ...]:
    """A line for each flow in F, such as "S to I: beta*S*I/N"."""
    model, rates = thresholds.model, dict[tuple[int, int | None], list[Node]]()
    for route in thresholds.infection.new:
        source = route.source if route.exposed is None else route.exposed
        rates.setdefault((route.target or 0, source), []).append(route.rate)
    typed, lines = TypedRates(draft, model), []
    for (target, source), parts in sorted(rates.items()):
        origin = "the uninfected" if source == target else model.columns[source or 0]
        rate = typed.text(added(parts), [target, source or 0])
        lines.append(f"{origin} to {model.columns[target]}: {rate}")
    return tuple(lines)


def _imported(thresholds: Thresholds, position: int) -> str:
    return (
        f"The flow {thresholds.model.describe(thresholds.imports[position])} goes on when nobody "
        "is infected, so there is no disease-free state. Set that part of it to 0 or, if it is no "
        f'infection, add a row "{INFECTED}" to values.'
    )


def _reason(state: Floats, others: Floats) -> str:
    if np.isnan(state).any():
        return (
            "Without infection the model does not come to rest, so there is no disease-free state. "
            "Check the births, deaths and vaccination. If a strain was missed, add a row "
            f'"{INFECTED}" to values.'
        )
    if np.isfinite(others).all() and np.isnan(durations(others)).any():
        return (
            "A case would never end. Check that the infected leave at a rate above zero, or add a "
            f'row "{INFECTED}" to values, without those who stay for ever.'
        )
    return (
        "A rate has no value, or rises infinitely fast, when few are infected. Check it for 0/0 or "
        f'a power of I below 1, or add a row "{INFECTED}" to values.'
    )
