"""Moves many people in each step of time, by Euler-multinomial tau-leaping.

Of n people whose exits have propensities a_j, Binomial(n, 1 - exp(-dt sum(a) / n)) leave in a step,
and take exit j with chance a_j / sum(a). Births are Poisson(a dt). So no compartment can fall below
zero (He, Ionides and King 2010, J. R. Soc. Interface 7:271).

Those who leave are shared among the exits by one binomial after another: the first exit takes its
share, the second takes its share of the rest, and so on.
"""

from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.step_grid import Steps, count_steps, plan_steps, steps_within
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.stochastic.cost import SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.propensities import Propensities
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.whole_people import MOST_PEOPLE, too_many_people

# A run fails above the first number, where floats are about to stop counting exactly. A step's
# births are capped at the second, which is enough to make it fail.
_UNCOUNTABLE, _MOST_BIRTHS = 8 * MOST_PEOPLE, 9 * MOST_PEOPLE


class _Exits(NamedTuple):
    """The n-th exit of every compartment that has so many, so that they are drawn together.

    `sources` has each compartment's place among those with exits, and `flows` has its exit.
    """

    sources: Indices
    flows: Indices


class TauLeaping:
    """Moves runs of the timeline's model in steps of `dt`, and tells `record` of their states.

    A row between two steps shows the earlier one.
    """

    def __init__(
        self, timeline: Timeline, run_count: int, draws: Draws, record: Record, dt: float
    ) -> None:
        budget = SimulationBudget(timeline, run_count)
        budget.check_leaps(dt, count_steps(timeline.t_start, timeline.t_end, dt))
        self._steps = plan_steps(timeline.t_start, timeline.t_end, dt)
        self._model = timeline.model
        self._draws = draws
        self._record = record
        self._propensities = Propensities(timeline)
        self._stoichiometry = arrays.stoichiometry(self._model)
        flows_by_source: dict[int | None, list[int]] = {}
        for k, flow in enumerate(self._model.transfers):
            flows_by_source.setdefault(flow.source, []).append(k)
        self._births = flows_by_source.pop(None, [])
        self._sources = np.array(list(flows_by_source), dtype=np.intp)
        self._exits = _exits_in_turn(list(flows_by_source.values()))

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves `columns` (columns, runs), in place, to the end of the segment.

        `runs` has the runs' numbers, for the record.
        """
        steps, _ = steps_within(self._steps, segment)
        rows = self._first_rows(segment, steps)
        if not steps.sizes.size:
            self._record.hold_all(runs, rows[0], rows[-1], columns)
        starts = steps.times[:-1].tolist()
        for k, (t, h) in enumerate(zip(starts, steps.sizes.tolist(), strict=True)):
            rates = self._propensities.checked(segment, t, columns)
            if not rates.any() and "time" not in self._model.uses:  # nothing more can happen
                self._record.hold_all(runs, rows[k], rows[-1], columns)
                return
            self._record.hold_all(runs, rows[k], rows[k + 1], columns)
            columns += self._stoichiometry @ self._draw_moves(rates, columns, h)
            if columns.max() > _UNCOUNTABLE:
                raise too_many_people(t)

    def _first_rows(self, segment: Segment, steps: Steps) -> list[int]:
        """Returns the record's first row in each step, and then its first after the segment."""
        times = self._record.times
        first, last = times.searchsorted([segment.start, segment.end]).tolist()
        inner = times.searchsorted(steps.times[1:-1] - self._steps.slack)
        return [first, *inner.clip(first, last).tolist(), last]

    def _draw_moves(self, rates: Floats, columns: Floats, h: float) -> Floats:
        """Returns how many people take each flow in a step of length `h`: (flows, runs)."""
        total_rates, shares = self._exit_shares(rates)
        people = columns[self._sources]
        chances = -np.expm1(-(total_rates * h) / np.maximum(people, 1.0))
        leaving = self._draws.binomial(people, chances)
        moves = np.zeros_like(rates)
        for exits, share in zip(self._exits, shares, strict=True):
            if exits is self._exits[-1]:  # it takes all who are left
                moves[exits.flows] = leaving[exits.sources]
            else:
                moves[exits.flows] = self._draws.binomial(leaving[exits.sources], share)
                leaving[exits.sources] -= moves[exits.flows]
        if self._births:
            means = np.minimum(rates[self._births] * h, _MOST_BIRTHS)
            moves[self._births] = self._draws.poisson(means)
        return moves

    def _exit_shares(self, rates: Floats) -> tuple[Floats, list[Floats]]:
        """Returns each source's total rate, and each exit's share of itself and those after it."""
        totals = np.zeros((len(self._sources), rates.shape[1]))
        shares = []
        for sources, flows in reversed(self._exits):
            totals[sources] += rates[flows]
            shares.append(np.fmax(rates[flows] / totals[sources], 0.0))  # fmax makes 0/0 zero
        return totals, shares[::-1]


def _exits_in_turn(flows_by_source: list[list[int]]) -> list[_Exits]:
    """Returns the first exit of every compartment that has one, then the second, and so on."""
    turns = []
    for n in range(max(map(len, flows_by_source), default=0)):
        sources = [k for k, flows in enumerate(flows_by_source) if n < len(flows)]
        turns.append(_Exits(np.array(sources), np.array([flows_by_source[k][n] for k in sources])))
    return turns
