"""Figures about any model."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, models
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import analysis
from sir_xl.cells.values import scalars
from sir_xl.udfs.help import CHANGES, MODEL, SPAN

_SEIR = '"SEIR",{"S",9980;"E",20;"I",0;"R",0;"beta",0.3;"sigma",0.2;"gamma",0.1},0,300'


@worksheet_function(
    arguments=MODEL
    | SPAN
    | {"metric": 'One result, such as "r0", "peak I" or "final Cases". Leave it out for all.'}
    | CHANGES,
    notes="""
        [Analysing a model](analysis.md) defines each metric. What does not apply reads `n/a`, and
        SIR_EXPLAIN says why. For an infection carried by mosquitoes, `r0` is the square root of
        the classical figure.
    """,
    examples=(
        f'=SIR_MODEL_SUMMARY({_SEIR},"peak I")',
        '=SIR_MODEL_SUMMARY("SIS",{"S",990;"I",10;"beta",0.3;"gamma",0.1},0,30)',
    ),
)
def SIR_MODEL_SUMMARY(
    model: Any, values: Any, t_start: Any, t_end: Any, metric: Any = None, changes: Any = None
) -> Any:
    """Returns any model's R0, growth rate, peaks, final values and equilibrium, or one of them."""
    built, timed = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    wanted = scalars.optional_text("metric", metric, analysis.A_METRIC)
    found = solver.summarize_model(built, start, end, wanted, timed)
    return analysis.summary(found) if wanted is None else analysis.shown(*found.values())


@worksheet_function(
    arguments=MODEL
    | SPAN
    | {
        "metric": 'A metric of SIR_MODEL_SUMMARY, such as "r0", "peak I" or "final Cases".',
        "name": "The parameter or initial value to vary.",
        "tries": "A range of values for it. The result has the same shape.",
        "name_2": "A second name to vary.",
        "tries_2": "Its values. A row by a column gives a grid, and two columns give pairs.",
    }
    | CHANGES,
    notes="""
        There is no header. Formulas in values follow the names that are varied. Each result is
        right to 1e-5 relative, and a point that cannot be solved reads `n/a`.
    """,
    examples=(f'=SIR_SWEEP({_SEIR},"peak I","beta",{{0.2,0.3,0.6}},"sigma",{{0.2;1}})',),
)
def SIR_SWEEP(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    metric: Any,
    name: Any,
    tries: Any,
    name_2: Any = None,
    tries_2: Any = None,
    changes: Any = None,
) -> Any:
    """Returns one metric of any model for each of many values of one name, or of two."""
    built, timed = models.model(model, values, changes)
    found = solver.sweep(
        built,
        *arguments.span(t_start, t_end),
        scalars.text("metric", metric, analysis.A_METRIC),
        scalars.text("name", name, analysis.A_NAME),
        analysis.tries("tries", tries),
        scalars.optional_text("name_2", name_2, analysis.A_NAME),
        None if tries_2 is None else analysis.tries("tries_2", tries_2),
        timed,
    )
    return analysis.grid(found)
