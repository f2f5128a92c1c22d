"""Any model's thresholds, peaks, final values and equilibrium."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.analysis import metrics as kinds
from sir_xl.solver.analysis.equilibria.equilibrium import Equilibria
from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.metric_formula import MetricFormula, read_metric
from sir_xl.solver.analysis.metrics import Metric, metrics_of
from sir_xl.solver.analysis.peaks.single_run import Peaks, curve_and_derivative
from sir_xl.solver.analysis.r0.thresholds import THRESHOLDS, Thresholds
from sir_xl.solver.analysis.r0.working import as_one_point, shown_names
from sir_xl.solver.core.times import span
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.lsoda import PreciseSolver

Value = float | str


def summarize_model(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str | None = None,
    changes: Sequence[Change] = (),
) -> dict[str, Value]:
    """Every metric by name, or one metric or formula. What does not apply is NaN."""
    span(t_start, t_end)
    if metric is None:
        system = model.read_with(changes)
        return Analyst(system, metrics_of(system)).measure(checked_timeline(system, t_start, t_end))
    formula = read_metric(model, metric, t_start, t_end, changes)
    return {formula.label: formula.combined(measure_parts(formula)).item()}


def measure_parts(formula: MetricFormula) -> list[NDArray[Any]]:
    """Each of its metrics at the model's own values, as one point. A run that fails says why."""
    timeline = checked_timeline(formula.system, formula.t_start, formula.t_end)
    found = Analyst(formula.system, formula.metrics).measure(timeline)
    return [np.array([value]) for value in found.values()]


class Analyst:
    """Works out only what the `wanted` metrics need, for any values of the model."""

    def __init__(self, model: System, wanted: Mapping[str, Metric]) -> None:
        self.model, self.wanted = model, wanted
        self.solver = PreciseSolver(model)

    def measure(self, timeline: Timeline) -> dict[str, Value]:
        found: dict[str, Value] = dict.fromkeys(self.wanted, math.nan)
        for part, asked in (
            (self._thresholds, (kinds.INFECTED, *THRESHOLDS)),
            (self._peaks, (kinds.PEAK, kinds.PEAK_TIME)),
            (self._states, (kinds.FINAL, kinds.AT)),
            (self._starts, (kinds.START,)),
            (self._equilibrium, (kinds.EQUILIBRIUM, kinds.STABILITY, kinds.PERIOD)),
        ):
            if metrics := {name: one for name, one in self.wanted.items() if one.kind in asked}:
                with suppress(Unknown):
                    found |= dict(zip(metrics, part(timeline, [*metrics.values()]), strict=True))
        return found

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.model)

    @cached_property
    def equilibria(self) -> Equilibria:
        return Equilibria(self.solver)

    @cached_property
    def _curves(self) -> tuple[list[tuple[tuple[int, ...], bool]], Peaks]:
        peaks = (
            one.curve for one in self.wanted.values() if one.kind in (kinds.PEAK, kinds.PEAK_TIME)
        )
        curves = list(dict.fromkeys(peaks))
        return curves, Peaks(self.model, [curve_and_derivative(self.model, *one) for one in curves])

    def _thresholds(self, timeline: Timeline, metrics: Sequence[Metric]) -> list[Value]:
        values: list[Value] = []
        for metric in metrics:
            values.append(math.nan)
            if metric.kind == kinds.INFECTED:
                values[-1] = ", ".join(shown_names(self.model, self.thresholds.infected))
                continue
            with suppress(Unknown):
                values[-1] = float(self.thresholds.measure(metric.kind, *as_one_point(timeline))[0])
        return values

    def _peaks(self, timeline: Timeline, metrics: Sequence[Metric]) -> list[Value]:
        curves, finder = self._curves
        peaks = dict(zip(curves, finder.find(self.solver, timeline), strict=True))
        return [peaks[metric.curve][metric.kind == kinds.PEAK_TIME] for metric in metrics]

    def _states(self, timeline: Timeline, metrics: Sequence[Metric]) -> list[Value]:
        wanted = [one.time if one.kind == kinds.AT else timeline.t_end for one in metrics]
        times, which = np.unique(np.array(wanted, dtype=float), return_inverse=True)
        rows = self.solver.solve(timeline, times)
        people = rows[:, : len(self.model.compartments)]
        people.clip(0.0, None, out=people)
        return [float(rows[k, [*one.columns]].sum()) for k, one in zip(which, metrics, strict=True)]

    def _starts(self, timeline: Timeline, metrics: Sequence[Metric]) -> list[Value]:
        return [timeline.first.value_or_nan(self.model.observed[one.columns[0]]) for one in metrics]

    def _equilibrium(self, timeline: Timeline, metrics: Sequence[Metric]) -> list[Value]:
        people, stability, period = self.equilibria.find(timeline)
        others: dict[str, Value] = {kinds.STABILITY: stability, kinds.PERIOD: period}
        return [others.get(one.kind, float(people[[*one.columns]].sum())) for one in metrics]
