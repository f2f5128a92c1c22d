"""Follows every event of a run exactly, by Gillespie's direct method.

With propensities a_j and their sum a_0, the wait is exponential with rate a_0, and the event is j
with chance a_j / a_0 (Gillespie 1977, J. Phys. Chem. 81:2340). Rates that move with time are
thinned from an upper bound, which holds for one window of time: see `thinning`.

The method is written twice, because neither loop is quick at the other's job. `gillespie_batch`
gives many runs their next event at once, in arrays, but NumPy's overhead on each round is that of
dozens of events. `gillespie_scalar` takes one run at a time, in generated Python. In each window
the runs go together for as long as enough of them are left, and the rest finish alone.

Neither the draws nor their order depend on what is recorded.
"""

import numpy as np

from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.stochastic.cost import SMALLEST_BATCH, SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.gillespie_batch import BatchLoop, Progress
from sir_xl.solver.stochastic.gillespie_scalar import ScalarLoop
from sir_xl.solver.stochastic.propensities import Propensities
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.thinning import PropensityBound, windows_of


class DirectMethod:
    """Moves runs of the timeline's model exactly, and tells `record` of their states."""

    def __init__(self, timeline: Timeline, run_count: int, draws: Draws, record: Record) -> None:
        self._record = record
        self._propensities = Propensities(timeline)
        self._bound = PropensityBound(timeline) if "time" in timeline.model.uses else None
        budget = SimulationBudget(timeline, run_count, self._bound)
        self._batch_loop = BatchLoop(self._propensities, self._bound, draws, record, budget)
        self._scalar_loop = ScalarLoop(self._propensities, self._bound, draws, record, budget)

    def advance(self, segment: Segment, runs: Indices, columns: Floats) -> None:
        """Moves `columns` (columns, runs), in place, to the end of the segment.

        `runs` has the runs' numbers, for the record.
        """
        for window in windows_of(segment, self._bound, columns.mean(axis=1)):
            unfinished = Progress(
                positions=np.arange(len(runs)),
                times=np.full(len(runs), window.start),
                rows=np.full(len(runs), self._record.times.searchsorted(window.start)),
            )
            if len(runs) >= SMALLEST_BATCH:
                unfinished = self._batch_loop.advance(window, runs, columns, unfinished)
            for k, t, row in zip(*(field.tolist() for field in unfinished), strict=True):
                columns[:, k] = self._scalar_loop.advance(window, runs[k], t, row, columns[:, k])
            # A faulty rate may bring no event at which to notice it.
            if self._bound or self._propensities.draining:
                self._propensities.checked(window, window.end, columns)
