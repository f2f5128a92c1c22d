"""Equilibria of many points at once, or NaN where the caller must solve a point alone.

Every point is run from its own start until it has nearly settled, and Newton's method finishes it.
Continuation from a neighbour would skip the run, but cannot tell when a point has crossed into
the basin of another stable state.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sir_xl.solver.analysis.equilibria.newton import Newton
from sir_xl.solver.analysis.metrics import Metric
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.expression.ast import TIMES, positions_in, state
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch.solver import MOST_STEPS, BatchSolver, BatchState

# Only the work ends a run, so its end is put this many spans away.
_SPANS = 1e10
# Newton's method supplies the last digits, so even a recurring epidemic needs no tighter steps.
_TOLERANCE = 1e-7
# Between two looks a settled compartment moves by less than a share of itself, or it falls and is
# below a share of its peak. The state found must then be near, as a share of the peak.
_STEPS_PER_LOOK, _STILL, _GONE, _NEAR = 12, 1e-6, 1e-4, 2e-4
# Near a threshold a run creeps, like 1/t, and has about as far to go as its present speed would
# take it in as many looks again. After this many, that may be this share of the population.
_FEWEST_LOOKS, _CREEP = 20, 1e-3
# A rise below this share of the peak is the noise of a compartment that has underflowed.
_NOISE = 1e-250
# If this much work, about a second's, settles under half the points, the model is stiff or slow.
_TRIAL_WORK = 8e7
# Numbers in the arrays of one call of Newton's method, which bounds the memory.
_MOST_CELLS = 2_000_000


def is_autonomous(model: System) -> bool:
    """Whether the rates use neither time nor a counter."""
    used = positions_in([flow.rate for flow in model.transfers], "state")
    return not model.uses & TIMES and used <= set(range(len(model.compartments)))


class _Ends(NamedTuple):
    """Where each point settled, its rise since the look before, and the looks that it took."""

    states: Floats
    rises: Floats
    looks: Floats
    peaks: Floats
    parameters: Floats


class BatchEquilibrium:
    def __init__(self, timeline: BatchTimeline, metric: Metric) -> None:
        self.model, self.columns = timeline.model, list(metric.columns)
        far = timeline.t_start + _SPANS * (timeline.t_end - timeline.t_start)
        people = [state(k) for k in range(len(self.model.compartments))]
        self.solver = BatchSolver(
            BatchTimeline(self.model, timeline.t_start, far), people, _TOLERANCE
        )
        self.newton = Newton(self.model)
        self.must_settle = [*np.flatnonzero(self.newton.matters), *self.columns]

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        ends, results = self._run(tries, spend), np.full(tries.shape[1], np.nan)
        settled, width = np.flatnonzero(ends.looks), len(ends.states)
        most = max(_MOST_CELLS // (width * self.model.size), 1)
        for part in (settled[k : k + most] for k in range(0, len(settled), most)):
            results[part] = self._finish(_Ends(*(table[..., part] for table in ends)))
            spend(len(part) * width * (self.model.size + width**2), 1.0)
        return results

    def _finish(self, ends: _Ends) -> Floats:
        counters = np.zeros((len(self.model.counters), len(ends.looks)))
        self.newton.hold(0.0, list(ends.parameters), counters)
        scale, alive = ends.peaks[self.newton.matters].max(axis=0, initial=0.0), ends.peaks > 0
        roots, _, found = self.newton.roots(ends.states, scale, alive)
        # Among neutral states, as of a final size, the root depends on where the method starts.
        earlier = self.newton.roots(ends.states - ends.rises, scale, alive).states
        is_sure = np.abs(roots - earlier) * ends.looks <= _STILL * roots
        reach = 2 * np.abs(ends.rises) * ends.looks * is_sure[self.must_settle].all(axis=0)
        is_near = np.abs(roots - ends.states) <= _NEAR * ends.peaks + reach
        found &= is_near[self.must_settle].all(axis=0)
        return np.where(found, roots[self.columns].sum(axis=0), np.nan)

    def _run(self, tries: Floats, spend: Callable[[float, float], None]) -> _Ends:
        solver, count, work = self.solver, tries.shape[1], 0.0
        batch = solver.start(tries)
        states, rises, peaks = np.zeros((3, solver.outputs, count))
        ends = _Ends(
            states, rises, np.zeros(count), peaks, np.empty((len(batch.parameters), count))
        )
        states[:, batch.index] = peaks[:, batch.index] = batch.curve
        for taken in itertools.count(1):
            left = len(batch.t) / count
            if not batch.are_worth_a_step(taken) or (work > _TRIAL_WORK and left > 0.5):
                break
            work += solver.work(batch)
            spend(solver.work(batch), 1 - left * (1 - taken / MOST_STEPS))
            batch = solver.step(batch)
            over = solver.is_lost(batch)
            if (arrived := batch.t == batch.stop).any():
                solver.restart(batch, arrived)
                states[:, batch.index[arrived]] = np.nan  # a jump says nothing of settling
            if taken % _STEPS_PER_LOOK == 0:
                over |= self._look(batch, ends, taken // _STEPS_PER_LOOK)
            if over.any():
                batch = batch.only(~over)
        return ends

    def _look(self, batch: BatchState, ends: _Ends, looks: int) -> Mask:
        """Notes where the points are, and marks those that have settled after their last change."""
        index, now = batch.index, batch.curve
        rise, peak = now - ends.states[:, index], np.maximum(ends.peaks[:, index], np.abs(now))
        is_still = np.abs(rise) <= _STILL * now
        is_still |= (rise <= _NOISE * peak) & (now <= _GONE * peak)
        if looks >= _FEWEST_LOOKS:
            fastest = np.minimum(np.abs(ends.rises[:, index]), _CREEP * peak.max(axis=0) / looks)
            is_still |= np.abs(rise) < fastest
        done = np.asarray(is_still[self.must_settle].all(axis=0))
        done &= (batch.stops <= batch.t).all(axis=0)
        ends.states[:, index], ends.rises[:, index], ends.peaks[:, index] = now, rise, peak
        ends.parameters[:, index], ends.looks[index[done]] = batch.parameters, looks
        return done
