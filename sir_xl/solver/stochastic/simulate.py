"""Runs any model by chance, and shows the runs in one of four ways."""

from collections.abc import Sequence
from itertools import pairwise
from textwrap import shorten

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_RUNS
from sir_xl.solver.core.table import Floats, Indices, Table, time_table
from sir_xl.solver.core.times import Timesteps, output_times
from sir_xl.solver.dynamics.output import MAX_CELLS, with_totals
from sir_xl.solver.dynamics.segments import Splitter
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.changes import change_runs
from sir_xl.solver.stochastic.cost import BLOCK, SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.gillespie import DirectMethod
from sir_xl.solver.stochastic.prepared import prepared
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.tau_leap import TauLeaping

MEAN, RUNS, BANDS, FINAL = SHOWS = ("mean", "runs", "bands", "final")
# A sheet has 16,384 columns.
_MOST_SHOWN = 16_000


def simulate(
    model: Model,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    runs: float = 1,
    seed: float = 1,
    show: str = MEAN,
    column: str | None = None,
    dt: float | None = None,
    changes: Sequence[Change] = (),
) -> Table:
    """Exact unless `dt` is given. One seed gives the same runs for every `show` and `timesteps`."""
    show = checks.choice("show", show, SHOWS)
    count = checks.whole("runs", runs, 1, _MOST_SHOWN if show == RUNS else MAX_RUNS)
    draws = Draws(checks.seed(seed))
    times, _ = output_times(t_start, t_end, timesteps)
    system = model.read_with(changes)
    name = _column(system, column)
    followed = system.outputs[name] if show in (RUNS, BANDS) else None
    _check_size(system, show, len(times), count)
    ready = prepared(checked_timeline(system, t_start, t_end))
    timeline = Timeline(Splitter(ready), t_start, t_end)
    recorded = times[:0] if show == FINAL else times.clip(t_start, None)
    record = Record(recorded, count, len(ready.columns), followed)
    budget = SimulationBudget(timeline, count)
    method = (
        DirectMethod(ready, draws, record, budget)
        if dt is None
        else TauLeaping(ready, draws, record, budget, dt)
    )
    width, ends = len(system.columns), []
    with np.errstate(all="ignore"):
        for block in np.array_split(np.arange(count), -(-count // BLOCK)):
            columns = _follow(timeline, method, block)
            if show == FINAL:
                ends.append(columns[:width].T)
    if show == FINAL:
        numbers, finals = np.arange(1.0, count + 1), with_totals(system, np.vstack(ends))
        return Table(("run", *system.outputs), np.column_stack([numbers, finals]))
    rows = record.rows()
    if show == MEAN:
        return time_table(
            times, tuple(system.outputs), with_totals(system, rows[:, :width] / count)
        )
    if show == RUNS:
        return time_table(times, tuple(f"run {k + 1}" for k in range(count)), rows)
    spread = rows.std(axis=1, ddof=1) if count > 1 else np.full(len(times), np.nan)
    mean = rows.mean(axis=1)  # before the quantiles reorder the rows
    bands = [mean, spread, *np.quantile(rows, [0.025, 0.5, 0.975], axis=1, overwrite_input=True)]
    return time_table(times, ("mean", "sd", "lower_95", "median", "upper_95"), np.array(bands).T)


def _follow(timeline: Timeline, method: DirectMethod | TauLeaping, runs: Indices) -> Floats:
    """The runs' columns at the end."""
    start = timeline.model.start(timeline.t_start)
    parameters = start.parameters
    columns = np.repeat(np.array(start.columns)[:, None], len(runs), axis=1)
    people = columns[: len(timeline.model.compartments)]
    people.round(out=people)
    for t in (t for t in timeline.moments if t <= timeline.t_start):
        parameters = change_runs(timeline, t, parameters, columns, method.draws)
    for first, last in pairwise(timeline.edges):
        for segment in timeline.between(first, last, parameters):
            method.advance(segment, runs, columns)
        parameters = change_runs(timeline, last, parameters, columns, method.draws)
    times = method.record.times
    method.record.hold_all(runs, int(times.searchsorted(timeline.t_end)), len(times), columns)
    return columns


def _column(model: System, column: str | None) -> str:
    found = names.find(" ".join((column or "I").split()), model.outputs)
    if found is None and column is not None:
        listed = shorten(", ".join(model.outputs), 80, placeholder=" and so on")
        raise InvalidInput(
            f"column is {quoted(column, 24)}, which the model does not have"
            f"{names.suggestion(column, model.outputs)}. Use one of {listed}."
        )
    return found or next(iter(model.outputs))


def _check_size(model: System, show: str, rows: int, runs: int) -> None:
    width = len(model.outputs) + 1
    needs = {MEAN: rows * width, FINAL: runs * width, RUNS: rows * runs, BANDS: rows * runs // 2}
    cells = needs[show]
    if cells > MAX_CELLS:
        fewer = {MEAN: "timesteps", FINAL: "runs"}.get(show, "timesteps or runs")
        raise InvalidInput(
            f'show "{show}" needs {cells / MAX_CELLS:.2g} times more room than there is. Use fewer '
            f"{fewer}."
        )
