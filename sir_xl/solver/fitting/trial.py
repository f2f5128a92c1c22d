"""Solves a model at a fit's trial values, and keeps count of the work."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.segments import Splitter
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import kinds, positions_in
from sir_xl.solver.fitting.observable import Trajectory
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch.rows import BatchRows
from sir_xl.solver.ode.lsoda import GaveUp, PreciseSolver

# The budget, in derivative evaluations of a small model: about ten seconds on an ordinary computer.
# Each stage of a fit may use its own share of it. It is the same in every host.
_EVALUATIONS = 8_000_000
# No one solve may take more than this, so that a few wild points cannot use the budget up.
_EVALUATIONS_PER_SOLVE = 150_000
# Other work, counted as evaluations.
_COST_PER_SOLVE = 150
_COST_PER_TIME = 0.15
_COST_PER_NODE_SEARCHED = 0.08
_COST_OF_MONITORING = 30_000

_TOLERANCE = 1e-11
# Enough to rank starting points, which are most of a fit's solves.
ROUGH_TOLERANCE = 1e-6
# For a point that drops out of a batch: its noise must not show in a finite difference.
_TOLERANCE_BESIDE_A_BATCH = 1e-9
# Fewer points than this are quicker one at a time.
_SMALLEST_BATCH = 10
# A unit of the batch solver's work, and one row of one of its points, counted as evaluations.
_COST_PER_BATCH_WORK = 0.006
_COST_PER_BATCH_ROW = 0.25


class TrialSolver:
    """Solves the model with trial values in place of its parameters at `positions`."""

    def __init__(self, model: System, positions: Sequence[int]) -> None:
        self.model, self.positions = model, positions
        self._batch: BatchRows | None = None
        self.values = np.array(model.parameter_values)
        self.solver = PreciseSolver(model)
        self.splitter = Splitter(model)
        self.budget = WorkBudget(_EVALUATIONS)

    def solve(
        self, trial: Floats, times: Floats, tolerance: float = _TOLERANCE
    ) -> Trajectory | None:
        self.values[self.positions] = trial
        allowed = _EVALUATIONS_PER_SOLVE / self.solver.cost
        own = WorkBudget(allowed)
        timeline = None
        try:
            timeline = Timeline(
                self.splitter, times[0].item(), times[-1].item(), self.values.tolist()
            )
            try:
                rows = self.solver.solve_fast(timeline, times, tolerance, own, troughs=False)
            except GaveUp:
                if not self.solver.switching:
                    return None
                self.budget.spend(_COST_OF_MONITORING)
                rows = self.solver.solve_monitored(timeline, times)
            return Trajectory(times, rows, partial(timeline.parameters_at, times))
        except InvalidInput:  # at these values a compartment is negative, or it switches too often
            return None
        except IntegrationFailed:  # the monitored solver may have used its whole budget
            self.budget.spend(10 * _COST_OF_MONITORING)
            return None
        finally:
            nodes_searched = timeline.search_budget.spent if timeline else 0.0
            self.budget.spend(
                own.spent * self.solver.cost
                + _COST_PER_SOLVE
                + _COST_PER_TIME * len(times)
                + _COST_PER_NODE_SEARCHED * nodes_searched
            )

    def solve_together(self, trials: Floats, times: Floats, only_to_rank: bool) -> Trajectory:
        """A rough run for each row of `trials`, one after another, with NaN where there is none.

        Only the columns that the data observe are filled in.
        """
        model, observed = self.model, _observed_columns(self.model)
        rows = np.full((len(trials), len(times), len(model.columns)), np.nan)
        if len(trials) < _SMALLEST_BATCH:
            parameters = np.full((len(trials), len(times), len(model.parameters)), np.nan)
            is_solved = np.zeros(len(trials), dtype=bool)
        else:
            if self._batch is None or self._batch.times is not times:
                self._batch = BatchRows(model, observed, times)
            rows[:, :, observed], parameters, is_solved, work = self._batch.solve(trials.T)
            row_count = len(trials) * len(times)
            self.budget.spend(_COST_PER_BATCH_WORK * work + _COST_PER_BATCH_ROW * row_count)
        tolerance = ROUGH_TOLERANCE if only_to_rank else _TOLERANCE_BESIDE_A_BATCH
        for k in np.flatnonzero(~is_solved):
            self.budget.check()
            if run := self.solve(trials[k], times, tolerance):
                rows[k], parameters[k] = run.rows, run.parameters().T
            else:
                rows[k] = np.nan
        return Trajectory(
            np.tile(times, len(trials)),
            rows.reshape(-1, len(model.columns)),
            lambda: parameters.reshape(-1, len(model.parameters)).T,
        )


def _observed_columns(model: System) -> list[int]:
    columns = positions_in(model.observed, "state")
    if any("total" in kinds(node) for node in model.observed):
        columns |= set(range(len(model.compartments)))
    return sorted(columns)
