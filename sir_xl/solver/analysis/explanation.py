"""How a model was read, and why a metric of it would be n/a."""

from collections.abc import Iterator, Sequence

import numpy as np

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.working import working_of
from sir_xl.solver.analysis.summary import Analyst
from sir_xl.solver.core import dates
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.dynamics.segments import Splitter
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import distinct
from sir_xl.solver.model.explanation import NO_EQUILIBRIUM, NO_R0, NOTE, rows_of
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.reading import Reading
from sir_xl.solver.model.system import System

# No span is given, and the search for an equilibrium lengthens whichever it starts from.
_FIRST_SPAN = 100.0


def explain(model: Model, changes: Sequence[Change] = ()) -> list[tuple[str, str]]:
    """Pairs of item and reading: each equation, N, each formula and change, and then any notes.

    A long equation runs on in further pairs, whose item is blank. Before the notes comes the
    reason, if the model has no R0 or no equilibrium.
    """
    reading = model.reading_with(changes)
    rows = rows_of(reading)
    notes = [row for row in rows if row[0] == NOTE]
    return [*rows[: len(rows) - len(notes)], *_reasons(reading), *notes]


def _reasons(reading: Reading) -> Iterator[tuple[str, str]]:
    model = reading.system
    t_start, analyst = _likely_start(model), Analyst(model, {})
    try:
        timeline = Timeline(Splitter(model), t_start, t_start + _FIRST_SPAN)
    except InvalidInput:  # it suits another t_start, or SIR_MODEL will say what is wrong
        return
    try:
        reason = working_of(timeline, reading.draft).reason
    except InvalidInput as fault:  # in a declaration, which nothing but r0 and its kin reads
        reason = str(fault)
    if reason:
        yield NO_R0, reason
    try:
        for k in np.flatnonzero(np.isnan(analyst.equilibria.find(timeline).compartments))[:1]:
            yield NO_EQUILIBRIUM, f"{model.columns[k][:40]} collects people for ever."
    except Unknown as unknown:
        yield NO_EQUILIBRIUM, str(unknown)


def _likely_start(model: System) -> float:
    """0, or just before the first date that a change or a rate has."""
    start = model.start(0.0)
    times = [start.value_or_nan(event.time) for event in model.events]
    in_rates = (start.value(n) for n in distinct(f.rate for f in model.transfers) if not n.parts)
    times += [time for time in (*model.parameter_values, *in_rates) if isinstance(time, dates.Date)]
    return min((time - 1 for time in times if dates.is_date(time)), default=0.0)
