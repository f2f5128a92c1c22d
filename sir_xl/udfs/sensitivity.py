"""Declares the function that says which value matters most to a metric."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, models
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import analysis, sensitivity, spill
from sir_xl.cells.values import scalars
from sir_xl.udfs.help import CHANGES, METRIC, MODEL, SPAN

_BOUNDED = (
    '"SIR",{"name","value","min","max";"S",990,"","";"I",10,"","";"R",0,"","";'
    '"beta",0.3,0.2,0.6;"gamma",0.1,0.05,0.15},0,300'
)


@worksheet_function(
    arguments=MODEL
    | SPAN
    | METRIC
    | {
        "show": '"elasticity" (default): the % change in the metric for a 1% rise in each value. '
        '"prcc": rank correlations over the ranges in the columns min and max of values. '
        '"samples": the points behind those.',
        "names": 'The values to vary, as a range or as "beta, gamma". By default, every parameter '
        "that is a number or, for prcc, every value with a min and a max.",
        "samples": "The number of points, for prcc and samples (default 1000).",
        "seed": "A whole number that fixes those points (default 1).",
    }
    | CHANGES,
    notes="""
        An elasticity at a zero or a kink reads `n/a`. [Sensitivity](sensitivity.md) says how to
        read each result.
    """,
    examples=(
        f'=SIR_SENSITIVITY({_BOUNDED},"peak I")',
        f'=SIR_SENSITIVITY({_BOUNDED},"final Cases/N","prcc",,100)',
        f'=SIR_SENSITIVITY({_BOUNDED},"r0","samples",,5)',
    ),
    may_be_zero=("seed",),
)
def SIR_SENSITIVITY(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    metric: Any,
    show: Any = "elasticity",
    names: Any = None,
    samples: Any = 1000,
    seed: Any = 1,
    changes: Any = None,
) -> Any:
    """Returns how much each value matters to a metric: sensitivity indices, or PRCC."""
    built, schedule = models.model(model, values, changes)
    start, end = arguments.span(t_start, t_end)
    metric = scalars.text("metric", metric, analysis.A_METRIC)
    show = scalars.option("show", show, sensitivity.SHOWS)
    names = sensitivity.names(names)
    samples = scalars.number("samples", samples)
    seed = scalars.number("seed", seed)
    if show == sensitivity.ELASTICITY:
        elasticities = solver.elasticities(built, start, end, metric, names, schedule)
        return sensitivity.elasticity_rows(elasticities)
    if show == sensitivity.PRCC:
        prcc = solver.rank_correlations(built, start, end, metric, names, samples, seed, schedule)
        return sensitivity.prcc_rows(prcc)
    points = solver.sample_metric(built, start, end, metric, names, samples, seed, schedule)
    return spill.rows_with_gaps(points)
