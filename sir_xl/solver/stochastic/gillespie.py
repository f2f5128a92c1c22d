"""Gillespie's direct method, with every run taking its next event at once.

With propensities a_j and their sum a_0, the wait is exponential with rate a_0, and the event is j
with chance a_j / a_0 (Gillespie 1977, J. Phys. Chem. 81:2340). Rates that move with time are
thinned from an upper bound (Lewis and Shedler 1979, Naval Res. Logist. Q. 26:403).
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import accumulate, chain, count
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.expression.ast import ZERO, Node, added
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.cost import SMALLEST_BATCH, SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.gillespie_scalar import one_run
from sir_xl.solver.stochastic.prepared import may_be_negative
from sir_xl.solver.stochastic.propensities import Propensities
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.thinning import PropensityBound

_MOST_DRAWS = 8192


class DirectMethod:
    """Neither the draws nor their order depend on what is recorded."""

    def __init__(
        self, model: System, draws: Draws, record: Record, budget: SimulationBudget
    ) -> None:
        self.model, self.draws, self.record, self.budget = model, draws, record, budget
        self.propensities = Propensities(budget.timeline)
        self.bound = budget.bound = PropensityBound(model) if "time" in model.uses else None
        self.times = np.append(record.times, np.inf)
        # Columns of zeros follow, for a proposed event that is not kept.
        self.stoichiometry = np.hstack(
            [arrays.stoichiometry(model), np.zeros((len(model.columns), 2))]
        )
        self.pairs = chain.from_iterable(self._draw_pairs())

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves the runs' columns, in place, to the end of the segment."""
        for window in self.budget.windows(segment, columns.mean(axis=1)):
            batch, now = np.arange(len(runs)), np.full(len(runs), window.start)
            rows = np.full(len(runs), self.times.searchsorted(window.start))
            if len(runs) >= SMALLEST_BATCH:
                batch, now, rows = self._batch(window, runs, columns, now, rows)
            for lane, t, row in zip(batch.tolist(), now.tolist(), rows.tolist(), strict=True):
                columns[:, lane] = self._alone(window, runs[lane], t, row, columns[:, lane])
            # A faulty rate may bring no event at which to notice it.
            if self.bound or self.propensities.drains:
                self.propensities.at(window, window.end, columns)

    def _batch(
        self, window: Segment, runs: Indices, columns: Floats, now: Floats, rows: Indices
    ) -> tuple[Indices, Floats, Indices]:
        """Until few runs are left. It returns those, with the time and the row that each is at."""
        batch, y, p, end = np.arange(len(runs)), columns.copy(), window.parameters, window.end
        stops = np.minimum(self.times, end)
        upcoming, stoichiometry, rounds = stops[rows], self.stoichiometry, count()
        people = len(self.model.compartments)
        while len(batch) >= SMALLEST_BATCH:
            self.budget.spend(self.budget.per_round + self.budget.per_event_in_batch * len(batch))
            waits, picks = self.draws.waits_and_picks(len(batch))
            top, *sums = self.bound.top(now, p, y) if self.bound else self._sums(window, now, y)
            # An infinite rate holds a run still, so it is enough to look now and then.
            if (self.bound or next(rounds) % 64 == 0) and not np.max(top) < 1e299:
                self._blame(window, top < 1e299, now, y)
            later = now + waits / top
            due = np.flatnonzero(~(later < upcoming))
            before = y[:, due] if due.size else y
            if self.bound:
                sums = self._sums(window, np.minimum(later, end), y)[1:]
            picks *= top
            chosen = (picks >= sums[0]).astype(np.intp)
            for total in sums[1:]:
                chosen += picks >= total
            y += stoichiometry.take(chosen, axis=1)
            if self.propensities.drains and y[:people].min() < 0:
                overdrawn = (y[:people] < 0).any(axis=0) & (later < end)
                self._blame(window, ~overdrawn, later, y - stoichiometry[:, chosen])
            if due.size:
                reached = later[due]
                following = self.record.times.searchsorted(np.minimum(reached, end))
                self.record.hold(runs[batch[due]], rows[due], following, before)
                rows[due], upcoming[due] = following, stops[following]
                if not reached.max() < end:
                    for k in np.flatnonzero(np.isnan(reached))[:1]:
                        self.propensities.blame(window, now[due[k]], before[:, k].tolist())
                    over = reached >= end
                    columns[:, batch[due[over]]] = before[:, over]
                    going = later < end
                    batch, rows, upcoming = batch[going], rows[going], upcoming[going]
                    later, y = later[going], y.compress(going, axis=1)
            now = later
        columns[:, batch] = y
        return batch, now, rows

    def _alone(self, window: Segment, run: int, now: float, row: int, columns: Floats) -> Any:
        held: list[tuple[float, ...]] = []
        fail = partial(self.propensities.blame, window)
        after = self._one_run(
            now, window, row, self._listed, self.pairs, held.append, fail, columns.tolist()
        )
        first, last, *states = np.array(held).T
        self.record.hold(
            np.full(len(held), run), first.astype(np.intp), last.astype(np.intp), np.array(states)
        )
        self.budget.spend(self.budget.per_round)
        return after

    def _sums(self, window: Segment, now: Floats, y: Floats) -> list[Any]:
        """The total rate, and then the running sums of the flows' rates."""
        t = np.clip(now, window.earliest, window.latest) if self.bound else 0.0
        lowest, *sums = self._rates(t, window.parameters, y)
        if self.signed and not np.min(lowest) >= -self.propensities.tiny:
            self._blame(window, lowest >= -self.propensities.tiny, now, y)
        return sums

    def _blame(self, window: Segment, is_sound: Any, now: Floats, y: Floats) -> None:
        """Raises the fault of the first run that is not sound, if there is one."""
        for k in np.flatnonzero(~np.broadcast_to(is_sound, now.shape))[:1]:
            self.propensities.blame(window, now[k], y[:, k].tolist())

    def _draw_pairs(self) -> Iterator[Iterator[tuple[float, float]]]:
        size = 128
        while True:
            self.budget.spend(size * self.budget.per_event_alone)
            yield zip(*self.draws.waits_and_picks(size).tolist(), strict=True)
            size = min(2 * size, _MOST_DRAWS)

    @cached_property
    def signed(self) -> list[int]:
        """The flows whose propensities could be negative."""
        return list(range(len(self.model.transfers))) if self.bound else may_be_negative(self.model)

    @cached_property
    def _rates(self) -> Callable[..., tuple[Any, ...]]:
        """The lowest of the signed rates, the total rate, and then the running sums."""
        rates = [flow.rate for flow in self.model.transfers] or [ZERO]
        sums = list(accumulate(rates, lambda total, rate: added([total, rate])))
        lowest = Node("MIN", tuple(rates[k] for k in self.signed)) if self.signed else ZERO
        # X*(X-1) is -0.0 when X is 0, and the wait for it must not be minus infinity.
        total = Node("ABS", (sums[-1],)) if self.signed and not self.bound else sums[-1]
        return arrays.formulas([lowest, total, *sums], len(self.model.compartments))

    @cached_property
    def _one_run(self) -> Callable[..., Any]:
        return one_run(self.model, self.bound, self.propensities.tiny)

    @cached_property
    def _listed(self) -> list[float]:
        return list(self.times.tolist())
