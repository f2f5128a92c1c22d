"""Writes a column of values to try, with the results for them in columns beside it."""

from collections.abc import Sequence
from typing import Any

from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.panel import Panel


def sweep_values(panel: Panel, header: str, values: Sequence[Any], number_format: str) -> Block:
    """Writes the values to try. The panel's row stays at the header, for the results."""
    return panel.part(0, 1).table([header], [number_format], [[value] for value in values])


def sweep_results(
    panel: Panel, column: int, header: Any, formula: Formula, number_format: str
) -> Block:
    """Writes one formula's results in the panel's `column`, counted from 0.

    Only the formula of column 1, the first of the results, is printed for the reader.
    """
    results = panel.part(column, 1)
    results.header([header])
    block = results.spill(formula, [number_format], header=False, printed=column == 1)
    panel.keep_clear(block.room + 1)
    return block
