"""Declares the function that makes case data ready for the fits."""

from typing import Any

from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import counts as case_counts
from sir_xl.cells.results import spill
from sir_xl.cells.values import scalars
from sir_xl.solver.incidence.counts import ABSENT, KINDS


@worksheet_function(
    arguments={
        "times": "A column or row of times, dates or weeks, in any order. A header is fine.",
        "counts": "The count at each time. A blank, #N/A, NA or a dash is missing, not zero. Left "
        "out, each row of times is one case.",
        "every": "The length of an interval, such as 7 to make weeks of days. By default the "
        "data's own, or 1 for a list of cases.",
        "kind": 'What the counts are: "new" cases (the default), or a running "total".',
        "absent": 'What a day with no row means: its count is "missing", or "zero", or "carried" '
        "into the next report, which is spread over the gap. Needed if over a tenth of the cases "
        "would be lost.",
    },
    notes="""
        Each `t` ends its interval, and the first row marks the start. Rows in one interval are
        added, and an interval that is incomplete reads `n/a`. [Case counts](counts.md#counting)
        has the rules.
    """,
    examples=(
        "=SIR_COUNTS({3;1;3;5;3;1})",
        '=SIR_COUNTS({0;1;2;3;4},{5;8;8;20;31},2,"total")',
        '=SIR_COUNTS({1;2;5;6},{10;12;45;16},1,"new","carried")',
    ),
    may_be_zero=("counts",),
)
def SIR_COUNTS(
    times: Any, counts: Any = None, every: Any = None, kind: Any = None, absent: Any = None
) -> Any:
    """Turns a list of cases, counts or running totals into new cases per day, week or interval."""
    every = scalars.optional_rate("every", every)
    if kind is not None:
        kind = scalars.option("kind", kind, KINDS)
    if absent is not None:
        absent = scalars.option("absent", absent, ABSENT)
    return spill.rows_with_gaps(case_counts.table(times, counts, every, kind, absent))
