"""A model's diagram and equations, both made from the model as the solver reads it."""

from math import ceil
from typing import Any

from sir_xl.cells import models
from sir_xl.solver import Flow
from sir_xl.solver.expression.printer import printed
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.explanation import reading_of
from sir_xl.solver.model.reading import read
from sir_xl.solver.model.system import System
from sir_xl.templates.layout import styles
from sir_xl.templates.layout.diagram import diagram
from sir_xl.templates.layout.formulas import constant
from sir_xl.templates.layout.page import Page

_DIAGRAM_COLUMNS, _PADDING = 9, 8
_SIR_VALUES = [[name, 1] for name in ("S", "I", "R", "beta", "gamma")]


def show_model(page: Page, model: Any = "SIR", values: Any = None, heading: str = "") -> None:
    """`model` and `values` are as SIR_MODEL takes them."""
    built, _ = models.model(constant(model).value, values.value if values else _SIR_VALUES, None)
    draft = read(built.source).plain
    drawn = diagram(_typed_flows(draft) or _paired_flows(built))
    left, right = page.columns(_DIAGRAM_COLUMNS, styles.PAGE_COLUMNS - _DIAGRAM_COLUMNS)
    left.heading(heading or "The model")
    right.heading("Its equations")
    width, height = map(ceil, drawn.bounds[2:])
    place = {"width": width, "height": height, "x_offset": _PADDING, "y_offset": _PADDING}
    key = f"diagram {len(page.sheet.diagrams)} of {page.sheet.name}"
    page.sheet.worksheet.insert_textbox(left.row, left.left, key, place | {"object_position": 2})
    page.sheet.diagrams[key] = drawn
    left.row += ceil((height + _PADDING) / styles.ROW_PIXELS)
    counters = {f"d{name}/dt" for name in draft.counters}
    for item, reading in reading_of(built):
        if item.endswith("/dt") and item not in counters:
            right.text(f"{item} = {reading}")


def _typed_flows(draft: Draft) -> list[Flow]:
    return [Flow(one.source or "", one.target or "", printed(one.rate.tree)) for one in draft.flows]


def _paired_flows(model: System) -> list[Flow]:
    """The flows that the solver finds in equations."""

    def end(column: int | None) -> str:
        return "" if column is None else model.columns[column]

    return [
        Flow(end(flow.source), end(flow.target), printed(model.with_names(flow.rate)))
        for flow in model.transfers
    ]
