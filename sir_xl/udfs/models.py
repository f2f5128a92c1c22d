"""Any compartment model."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, model_tables, results, scalars
from sir_xl.cells.declaration import worksheet_function
from sir_xl.solver.integration.solve import MODEL_METHODS
from sir_xl.udfs.help import CHANGES, MODEL, SPAN, TIMESTEPS


@worksheet_function(
    arguments=MODEL
    | SPAN
    | TIMESTEPS
    | {
        "method": '"PRECISE" (default), "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", or '
        '"EULER" or "RK4" with dt.',
        "dt": "Length of one step, for EULER and RK4. The output times must be on steps.",
    }
    | CHANGES,
    notes="""
        The columns are t, the compartments in order of first appearance, then the counters.
        [Models](models.md) describes the tables, the rate language and the presets.
    """,
    examples=(
        '=SIR_MODEL("SIR",{"S",990;"I",10;"R",0;"beta",0.3;"gamma",0.1},0,120,5,,,{15,"beta",0.08})',
        '=SIR_MODEL({"S","I","b*S*I";"I","R","r*I"},{"S",499;"I",1;"R",0;"b",0.001;"r",0.1},0,40,5)',
    ),
)
def SIR_MODEL(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    method: Any = "PRECISE",
    dt: Any = None,
    changes: Any = None,
) -> Any:
    """Solves any compartment model, a preset or your own table of flows, and returns its curves."""
    built = model_tables.model(model, values)
    start, end = arguments.span(t_start, t_end)
    options = (
        scalars.option("method", method, MODEL_METHODS),
        scalars.optional_number("dt", dt),
        model_tables.changes(changes),
    )
    return results.rows(
        arguments.at_times(
            timesteps, lambda times: solver.solve_model(built, start, end, times, *options)
        )
    )


@worksheet_function(
    arguments={"name": 'A preset such as "SEIR". Leave it out to list the presets.'},
    notes="""
        The table is itself a valid `model`. To change it, copy it and paste it as values.
    """,
    examples=('=SIR_FLOWS("SEIR")',),
)
def SIR_FLOWS(name: Any = None) -> Any:
    """Returns a preset model's table of flows, or the list of presets and the values they need."""
    return model_tables.preset_list() if name is None else model_tables.preset_flows(name)
