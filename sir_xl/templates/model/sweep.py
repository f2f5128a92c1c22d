"""Makes the table and chart of one result, for evenly spaced values of one name."""

from typing import NamedTuple

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block, Column
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.copies import contains
from sir_xl.templates.layout.formulas import AND, IF, ISNUMBER, SUM, Formula, N, joined
from sir_xl.templates.layout.live_charts import columns_needed, live_chart
from sir_xl.templates.layout.panel import InputCells, Panel
from sir_xl.templates.layout.styles import FIGURES, GENERAL
from sir_xl.templates.layout.sweeps import sweep_values
from sir_xl.templates.layout.working import step
from sir_xl.templates.model import late_peaks
from sir_xl.templates.model.definition import Workbench
from sir_xl.templates.model.flags import flag
from sir_xl.templates.model.switches import Switch

CHART_COLUMNS = columns_needed(2)
_TRIES = 21
_NO_PEAK_YET = "no peak yet"


class _Results(NamedTuple):
    """The columns of a sweep.

    `cut_short` has a row for each value tried, with 1 if its result has a peak at t_end.
    """

    tried: Block
    results: Block
    cut_short: Block


def sweep_chart(
    panel: Panel,
    working: Panel,
    for_chart: Panel,
    sheet_switch: Switch,
    bench: Workbench,
    given: InputCells,
) -> Chart:
    """Writes the sweep in `panel`, warns of peaks that are cut short, and charts the others.

    `given` has the inputs metric, varied, first, last and scale.
    """
    metric, first, last = given["metric"], given["first"], given["last"]
    sweep = _results(panel, working.part(3, 2), sheet_switch, bench, given)
    count = step(working, "cut short", SUM(sweep.cut_short.cells()))
    warning = joined(
        "warning: for ",
        count,
        f" of the {_TRIES} values, the peak has not come by the end time. Their results are "
        f'marked "{_NO_PEAK_YET}", and are left off the chart. {late_peaks.REMEDY} ',
    )
    panel.sheet.warnings.append(IF(count > 0, warning, ""))

    # In a model with dates, a number that lies in the run is taken to be one of its times.
    are_dates = AND(_is_date(first, bench), _is_date(last, bench))
    varies_a_date = flag(working, "date tried?", are_dates)
    is_a_time = AND(contains(metric, "time"), _is_date(sweep.results.at(0, 0), bench))
    gives_a_date = flag(working, "date found?", is_a_time)
    show_as_dates(panel, sweep.tried[0], varies_a_date.text)
    show_as_dates(panel, sweep.results[0], gives_a_date.text)

    origin = IF(gives_a_date, bench.t_start, 0)
    charted = working.part(0, 1).start_table(["charted"], [FIGURES])
    for k in range(_TRIES):
        result = sweep.results.at(k, 0)
        is_drawn = AND(ISNUMBER(result), sweep.cut_short.at(k, 0).equals(0))
        charted.add(IF(is_drawn, N(result) - origin, ""))
    x, y = sweep.tried[0], charted.block[0]
    chart = Chart(
        sheet_switch.title(joined(metric, " against ", given["varied"])),
        given["varied"],
        joined(metric, IF(gives_a_date, ", in days from the start", "")),
        [Curve("Result", x, y, "guide"), Curve("Result", x, y, "Cases", "points")],
        has_legend=False,
    )
    return live_chart(for_chart, chart, given["scale"], may_be_dates=varies_a_date)


def show_as_dates(panel: Panel, column: Column, condition: str) -> None:
    """Shows a column as dates where `condition`, written for its first cell, holds."""
    area = column.top, column.column, column.top + column.room - 1, column.column
    panel.sheet.highlight(area, condition, {"num_format": "d mmm yy"})


def _results(
    panel: Panel, working: Panel, sheet_switch: Switch, bench: Workbench, given: InputCells
) -> _Results:
    """Writes the sweep, repeats it over a longer run, and marks the results that differ."""
    metric, first, last = given["metric"], given["first"], given["last"]
    steps = [first + (last - first) * k / (_TRIES - 1) for k in range(_TRIES)]
    tried = sweep_values(panel, "value", steps, GENERAL)
    values = panel.sheet.define("tries", tried.cells())

    def swept(column: Panel, header: str, switch: Switch, t_end: Formula, printed: bool) -> Block:
        run = bench.model, bench.values, bench.t_start, t_end
        varied = metric, given["varied"], values, "", "", bench.changes
        formula = switch.table("SIR_SWEEP", *run, *varied, width=1, height=_TRIES)
        column.header([header])
        return column.spill(formula, [FIGURES], header=False, printed=printed)

    results = swept(panel.part(1, 1), "result", sheet_switch, bench.t_end, printed=True)
    checking = sheet_switch.only_if(late_peaks.mentions_peak(metric))
    longer = swept(
        working.part(0, 1), "longer", checking, late_peaks.later_end(bench), printed=False
    )

    cut_short = working.part(1, 1).start_table(["cut short"], [GENERAL])
    marks = panel.part(2, 1).start_table([""], [GENERAL], styles.MEANING | styles.CAUTION)
    for k in range(_TRIES):
        differs = late_peaks.is_cut_short(results.at(k, 0), longer.at(k, 0), bench.t_end)
        (is_late,) = cut_short.add(IF(checking.is_on, IF(differs, 1, 0), 0))
        marks.add(IF(is_late.equals(1), _NO_PEAK_YET, ""))
    panel.row += 1 + _TRIES
    return _Results(tried, results, cut_short.block)


def _is_date(cell: Formula, bench: Workbench) -> Formula:
    return AND(bench.has_dates, bench.t_start <= N(cell), N(cell) <= bench.t_end)
