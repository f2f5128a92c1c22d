"""The state that a run tends to, or circles, once nothing changes any more.

The run is made longer and longer. Newton's method proposes a state from where it has got to, and
that state is accepted only when the run has come to rest there or has swung around it.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.analysis.equilibria.newton import NO_TREND, Newton
from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Splitter
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import TIMES, Node
from sir_xl.solver.model.system import Event, Transfer
from sir_xl.solver.ode.lsoda import PreciseSolver

_SAMPLES, _LONGER, _MOST_RUNS = 800, 4.0, 18
# No longer run begins after this many evaluations of a small model, which take a few seconds.
_MOST_EVALUATIONS = 1_000_000
# A model whose start is costly pays that in every run, so it is allowed this many besides.
_RUNS_LIKE_THE_FIRST = 4
# A run is at rest within this share of the population; circling, after this many crossings.
_AT_REST, _CROSSINGS = 1e-7, 3
# A compartment below this share of the population is judged as if it held that much.
_SMALLEST = 1e-4
# Below this share of the population is no swing, nor below this share of an eigenvalue's size.
_STILL, _NO_SWING = 1e-6, 1e-3
# The share of the population imported in a span, where troughs need a floor.
_IMPORTED = 1e-30


class Equilibrium(NamedTuple):
    """A compartment that only collects people for ever is NaN, and so is no period."""

    compartments: Floats
    stability: str
    period: float


class Equilibria:
    def __init__(self, solver: PreciseSolver) -> None:
        self.solver, self.model = solver, solver.model
        self.count, self.newton = len(self.model.compartments), Newton(self.model)
        self.matters = self.newton.matters

    def find(self, timeline: Timeline) -> Equilibrium:
        """Raises Unknown if there is none to be found."""
        last_change = max([timeline.t_start, *timeline.moments])
        with np.errstate(all="ignore"):
            found = self._search(self.solver, timeline, last_change)
            if not found and self.count:
                with suppress(IntegrationFailed, InvalidInput):
                    imported = self._with_imports(timeline, last_change)
                    solver = PreciseSolver(imported.model)
                    found = self._search(solver, imported, last_change)
                    self.solver.spent += solver.spent
        if not found:
            raise Unknown(
                "A long run neither comes to rest nor circles one state, as far as it can be "
                "followed."
            )
        return found

    def _search(
        self, solver: PreciseSolver, timeline: Timeline, last_change: float
    ) -> Equilibrium | None:
        length = max(timeline.span, last_change - timeline.t_start)
        self.far = last_change + length * _LONGER**_MOST_RUNS
        before = solver.spent
        allowed = before + _MOST_EVALUATIONS / solver.cost
        for power in range(_MOST_RUNS * bool(self.count)):
            if solver.spent > allowed:
                break
            times = last_change + np.linspace(0, length * _LONGER**power, _SAMPLES)
            longer = Timeline(timeline.splitter, timeline.t_start, times[-1], timeline.values)
            try:
                rows = solver.solve(longer, times)
            except (IntegrationFailed, InvalidInput):
                break
            if power == 0:
                allowed += _RUNS_LIKE_THE_FIRST * (solver.spent - before)
            self.parameters = longer.parameters_at(times[-1:])[:, 0].tolist()
            self.newton.hold(self.far, self.parameters, rows[-1, self.count :, None])
            if self._has_stopped_changing(times[-1], rows) and (found := self._settled(rows)):
                return found
        return None

    def _with_imports(self, timeline: Timeline, since: float) -> Timeline:
        """The same run, with a trace imported into each compartment that has people at `since`.

        Where births are slow, the troughs between epidemics are deeper than a float can follow.
        Imports put a floor under them. Newton's method still works on the model without imports.
        """
        until = Timeline(
            timeline.splitter, timeline.t_start, max(since, timeline.t_end), timeline.values
        )
        model, people = self.model, self.solver.solve(until, np.array([since]))
        rate = Node("parameter", (), len(model.parameters))
        size = Node("number", value=_IMPORTED * people[0, : self.count].max() / timeline.span)
        occupied = np.flatnonzero(people[0, : self.count] > 0).tolist()
        model = replace(
            model,
            parameters=(*model.parameters, "imports"),
            parameter_values=(*(timeline.values or model.parameter_values), 0.0),
            transfers=(*model.transfers, *(Transfer(None, k, (), rate, "") for k in occupied)),
            events=(*model.events, Event(Node("number", value=since), rate, size, "", "", False)),
        )
        return Timeline(Splitter(model), timeline.t_start, timeline.t_end)

    def _has_stopped_changing(self, t: float, rows: Floats) -> bool:
        """Whether the rates have, from t on, stopped moving with time itself."""
        if not self.model.uses & TIMES:
            return True
        people = np.abs(rows).mean(axis=0)[:, None] + 1e-3 * np.abs(rows).mean()
        # Square roots of primes, so that no period divides them all.
        far = self.far * (1 + np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1)
        near = t + np.geomspace(1e-13, 1, 400) * (self.far - t)
        at_far, at_near = (
            arrays.stacked(self.newton.rates(x, self.parameters, people), x.shape)
            for x in (far, near)
        )
        slack = 1e-9 * np.abs(at_near).max(axis=1, keepdims=True)
        is_final = np.abs(np.hstack([at_near, at_far]) - at_far[:, :1]) <= slack
        if not is_final[:, len(near) * 3 // 4 :].all():
            raise Unknown(
                "The rates keep moving with time, so no state is at rest. For the state that "
                "seasons swing around, set their amplitude to 0."
            )
        return bool(is_final.all())

    def _settled(self, rows: Floats) -> Equilibrium | None:
        people = rows[:, : self.count]
        scale, late = np.abs(people[:, self.matters]).max(initial=0.0), people[_SAMPLES // 4 :]
        scale = scale or 1.0
        alive = people.any(axis=0) & self.matters
        for start, is_end in ((people[-1], True), (late.mean(axis=0), False)):
            roots = self.newton.roots(start[:, None], np.array([scale]), alive[:, None])
            if not roots.found[0]:
                continue
            state, jacobian = roots.states[:, 0], roots.jacobians[0]
            gaps = (late - state)[:, self.matters]
            # Among neutral states Newton's method may miss by the whole gap, so a small compartment
            # that stays occupied must be near by its own measure.
            sizes = np.where(state > 0, state.clip(_SMALLEST * scale, scale), scale)
            at_rest = is_end and (np.abs(gaps[-1]) <= _AT_REST * sizes[self.matters]).all()
            can_swing = np.linalg.eigvals(jacobian[np.ix_(alive, alive)]).imag.any()
            if at_rest or (can_swing and _circles(gaps, scale)):
                return self._described(state, scale, jacobian)
        return None

    def _described(self, state: Floats, scale: float, jacobian: Floats) -> Equilibrium:
        size, occupied = np.abs(jacobian).max(), self.matters & (state > 0)
        modes = self._modes(jacobian, scale, self.matters)
        trend = modes.real.max(initial=-math.inf) if modes.size else 0.0
        stability = (
            "neutral" if abs(trend) <= NO_TREND * size else "stable" if trend < 0 else "unstable"
        )
        # An empty compartment cannot go below zero, so it cannot swing around it.
        modes = self._modes(jacobian, scale, occupied)
        swings = modes[np.abs(modes.imag) > _NO_SWING * np.abs(modes) + NO_TREND * size]
        period = 2 * math.pi / abs(swings[swings.real.argmax()].imag) if swings.size else math.nan
        return Equilibrium(state, stability, float(period))

    def _modes(self, jacobian: Floats, scale: float, among: Mask) -> NDArray[Any]:
        basis = self._moving_directions(scale, among)
        return np.linalg.eigvals(basis.T @ jacobian[np.ix_(among, among)] @ basis)

    def _moving_directions(self, scale: float, among: Mask) -> Floats:
        """Those in which a run can move at all. A conserved total says nothing of stability."""
        trials = scale * np.random.default_rng(0).uniform(0.05, 1, (self.count, 2 * self.count + 8))
        trials[self.matters & ~among] = 0.0
        flows = np.nan_to_num(self.newton.flows(trials), posinf=0, neginf=0)
        changes = (self.newton.stoichiometry @ flows)[among]
        if not changes.size:
            return np.zeros((0, 0))
        directions, sizes, _ = np.linalg.svd(changes, full_matrices=False)
        return directions[:, sizes > 1e-12 * sizes.max()]


def _circles(gaps: Floats, scale: float) -> bool:
    """Whether each compartment that is still away from the state keeps crossing it."""
    crossings = (np.diff(np.sign(gaps), axis=0) != 0).sum(axis=0)
    away = np.abs(gaps[-1]) > _STILL * scale
    return bool(away.any() and (crossings[away] >= _CROSSINGS).all())
