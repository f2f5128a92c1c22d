"""Runs Gillespie's direct method for many runs at once, in arrays with a column for each.

In each round, every run takes its own next event, at its own time. A run leaves the arrays when
that event would fall after the end of the window.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.expression.ast import ZERO, Node, added
from sir_xl.solver.stochastic.cost import SMALLEST_BATCH, SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.propensities import INFINITE_RATE, Propensities, may_be_negative
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.thinning import PropensityBound

# An infinite rate holds a run still, so it is enough to look for one now and then.
_ROUNDS_PER_CHECK = 64


class Progress(NamedTuple):
    """The runs that are still in a window.

    Each has its position in the block, its time, and the first row that it has not yet recorded.
    """

    positions: Indices
    times: Floats
    rows: Indices


@dataclass
class _Batch:
    """The runs under way, as in `Progress`, with their states `y` (columns, runs).

    `next_stop` is the time of a run's next row, or the window's end if that is sooner.
    """

    positions: Indices
    times: Floats
    rows: Indices
    next_stop: Floats
    y: Floats

    def keep(self, is_kept: Mask) -> None:
        self.positions = self.positions[is_kept]
        self.times = self.times[is_kept]
        self.rows = self.rows[is_kept]
        self.next_stop = self.next_stop[is_kept]
        self.y = self.y.compress(is_kept, axis=1)


class BatchLoop:
    """Moves many runs through a window together. `bound` is given if the rates depend on time."""

    def __init__(
        self,
        propensities: Propensities,
        bound: PropensityBound | None,
        draws: Draws,
        record: Record,
        budget: SimulationBudget,
    ) -> None:
        self._model = propensities.model
        self._propensities = propensities
        self._bound = bound
        self._draws = draws
        self._record = record
        self._budget = budget

    def advance(self, window: Segment, runs: Indices, columns: Floats, start: Progress) -> Progress:
        """Moves `columns` (columns, runs) in place, until too few runs are left in the window.

        Returns where those few have got to. The others have reached its end.
        """
        stops = np.minimum(np.append(self._record.times, np.inf), window.end)
        batch = _Batch(*start, next_stop=stops[start.rows], y=columns.copy())
        rounds = 0
        while len(batch.times) >= SMALLEST_BATCH:
            self._budget.spend_on_round(len(batch.times))
            event_times, flows = self._draw_events(window, batch, rounds)
            rounds += 1
            # These runs pass a row or the window's end, or have a time of NaN, before their event.
            passing = np.flatnonzero(~(event_times < batch.next_stop))
            held = batch.y[:, passing] if passing.size else batch.y
            batch.y += self._stoichiometry.take(flows, axis=1)
            if self._propensities.draining:
                self._refuse_overdrawn(window, batch.y, event_times, flows)
            last_times, batch.times = batch.times, event_times
            if not passing.size:
                continue

            reached = event_times[passing]
            next_rows = self._record.times.searchsorted(np.minimum(reached, window.end))
            self._record.hold(runs[batch.positions[passing]], batch.rows[passing], next_rows, held)
            batch.rows[passing] = next_rows
            batch.next_stop[passing] = stops[next_rows]
            latest = reached.max()
            if latest < window.end:
                continue

            if np.isnan(latest):
                self._refuse_unsound(window, ~np.isnan(reached), last_times[passing], held)
            # An event after the window's end does not happen. The next window draws afresh, which
            # is exact because an exponential wait has no memory.
            has_ended = reached >= window.end
            columns[:, batch.positions[passing[has_ended]]] = held[:, has_ended]
            batch.keep(event_times < window.end)
        columns[:, batch.positions] = batch.y
        return Progress(batch.positions, batch.times, batch.rows)

    def _draw_events(self, window: Segment, batch: _Batch, rounds: int) -> tuple[Floats, Indices]:
        """Returns the time and the flow of each run's next event.

        The flows' rates are laid end to end, and a uniform pick lands on one. With thinning, the
        pick is out of the bound, so it may land beyond them all. That is an event of no flow.
        """
        waits, picks = self._draws.waits_and_picks(len(batch.times))
        if self._bound:
            (total,) = self._bound.evaluate(batch.times, window.parameters, batch.y)
            self._refuse_infinite(window, total, batch)
            event_times = batch.times + waits / total
            _, running_sums = self._sum_rates(window, np.minimum(event_times, window.end), batch.y)
        else:
            total, running_sums = self._sum_rates(window, batch.times, batch.y)
            if rounds % _ROUNDS_PER_CHECK == 0:
                self._refuse_infinite(window, total, batch)
            event_times = batch.times + waits / total
        picks *= total
        flows = (picks >= running_sums[0]).astype(np.intp)
        for running_sum in running_sums[1:]:
            flows += picks >= running_sum
        return event_times, flows

    def _sum_rates(self, window: Segment, times: Floats, y: Floats) -> tuple[Any, list[Any]]:
        """Returns the total rate and the running sums of the rates, or refuses a negative one."""
        t = np.clip(times, window.earliest, window.latest) if self._bound else 0.0
        lowest, total, *running_sums = self._rates(t, window.parameters, y)
        least_allowed = -self._propensities.round_off
        if self._watched and not np.min(lowest) >= least_allowed:
            self._refuse_unsound(window, lowest >= least_allowed, times, y)
        return total, running_sums

    def _refuse_infinite(self, window: Segment, total: Any, batch: _Batch) -> None:
        if not np.max(total) < INFINITE_RATE:
            self._refuse_unsound(window, total < INFINITE_RATE, batch.times, batch.y)

    def _refuse_overdrawn(self, window: Segment, y: Floats, times: Floats, flows: Indices) -> None:
        """Raises if one of the events that led to `y` took someone from an empty compartment."""
        people = y[: len(self._model.compartments)]
        if people.min() < 0:
            is_overdrawn = (people < 0).any(axis=0) & (times < window.end)
            self._refuse_unsound(window, ~is_overdrawn, times, y - self._stoichiometry[:, flows])

    def _refuse_unsound(self, window: Segment, is_sound: Any, times: Floats, y: Floats) -> None:
        """Raises the fault of the first run that is not sound, if there is one."""
        # A rate with no people in it is one number, and not an array.
        unsound = np.flatnonzero(~np.broadcast_to(is_sound, times.shape))
        if unsound.size:
            self._propensities.raise_fault(window, times[unsound[0]], y[:, unsound[0]].tolist())

    @cached_property
    def _stoichiometry(self) -> Floats:
        """How each flow moves the columns, and then zeros, for an event of no flow.

        There are two columns of zeros, because a model without flows is given one rate of zero.
        """
        no_flow = np.zeros((len(self._model.columns), 2))
        return np.hstack([arrays.stoichiometry(self._model), no_flow])

    @cached_property
    def _watched(self) -> list[int]:
        """The flows whose rates are checked in each round."""
        if self._bound:  # the total is then the bound's, so it would not show a rate of NaN
            return list(range(len(self._model.transfers)))
        return may_be_negative(self._model)

    @cached_property
    def _rates(self) -> arrays.Formulas:
        """Gives the lowest of the watched rates, the total rate, and then the running sums."""
        rates = [flow.rate for flow in self._model.transfers] or [ZERO]
        running_sums = list(accumulate(rates, lambda total, rate: added([total, rate])))
        lowest = Node("MIN", tuple(rates[k] for k in self._watched)) if self._watched else ZERO
        total = running_sums[-1]
        if self._watched and not self._bound:
            # X*(X-1) is -0.0 when X is 0, and the wait for it must not be minus infinity.
            total = Node("ABS", (total,))
        return arrays.formulas([lowest, total, *running_sums], len(self._model.compartments))
