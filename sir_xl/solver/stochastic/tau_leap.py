"""Euler-multinomial tau-leaping (He, Ionides and King 2010, J. R. Soc. Interface 7:271).

Of n people whose exits have propensities a_j, Binomial(n, 1 - exp(-dt sum(a) / n)) leave in a step,
and take exit j with chance a_j / sum(a). Births are Poisson(a dt).
"""

import numpy as np

from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.step_grid import count_steps, plan_steps, steps_within
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.cost import SimulationBudget, too_many_people
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl.solver.stochastic.propensities import Propensities
from sir_xl.solver.stochastic.record import Record


class TauLeaping:
    """A row between two steps shows the earlier one."""

    def __init__(
        self, model: System, draws: Draws, record: Record, budget: SimulationBudget, dt: float
    ) -> None:
        timeline = budget.timeline
        budget.check_leaps(dt, count_steps(timeline.t_start, timeline.t_end, dt))
        self.steps = plan_steps(timeline.t_start, timeline.t_end, dt)
        self.model, self.draws, self.record = model, draws, record
        self.propensities = Propensities(timeline)
        self.stoichiometry = arrays.stoichiometry(model)
        exits: dict[int | None, list[int]] = {}
        for k, flow in enumerate(model.transfers):
            exits.setdefault(flow.source, []).append(k)
        self.births = exits.pop(None, [])
        self.sources = np.array(list(exits), dtype=np.intp)
        # The first exit of every compartment that has one, then the second, and so on.
        self.rounds = [
            np.array([(row, own[place]) for row, own in enumerate(exits.values()) if own[place:]]).T
            for place in range(max(map(len, exits.values()), default=0))
        ]

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves the runs' columns, in place, to the end of the segment."""
        steps, _ = steps_within(self.steps, segment)
        inner = self.record.times.searchsorted(steps.times - self.steps.slack)
        first, last = self.record.times.searchsorted([segment.start, segment.end]).tolist()
        rows = [first, *inner[1:-1].clip(first, last).tolist(), last]
        if not steps.sizes.size:
            self.record.hold_all(runs, first, last, columns)
        for k, (t, h) in enumerate(zip(steps.times.tolist(), steps.sizes.tolist(), strict=False)):
            rates = self.propensities.at(segment, t, columns)
            if not rates.any() and "time" not in self.model.uses:
                self.record.hold_all(runs, rows[k], rows[-1], columns)
                return
            self.record.hold_all(runs, rows[k], rows[k + 1], columns)
            # What each exit and those after it take, per unit time.
            later, shares = np.zeros((len(self.sources), len(runs))), []
            for rows_of, flows in reversed(self.rounds):
                later[rows_of] += rates[flows]
                shares.append(np.fmax(rates[flows] / later[rows_of], 0.0))
            people = columns[self.sources]
            columns += self.stoichiometry @ self._moved(rates * h, people, later * h, shares[::-1])
            if columns.max() > 8 * MOST_PEOPLE:
                raise too_many_people(t)

    def _moved(
        self, means: Floats, people: Floats, leaving: Floats, shares: list[Floats]
    ) -> Floats:
        moved = np.zeros_like(means)
        left = self.draws.binomial(people, -np.expm1(-leaving / np.maximum(people, 1.0)))
        for place, ((rows, flows), share) in enumerate(zip(self.rounds, shares, strict=True), 1):
            is_last = place == len(self.rounds)
            moved[flows] = left[rows] if is_last else self.draws.binomial(left[rows], share)
            left[rows] -= moved[flows]
        if self.births:
            moved[self.births] = self.draws.poisson(np.minimum(means[self.births], 9 * MOST_PEOPLE))
        return moved
