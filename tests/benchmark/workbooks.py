"""What each workbook costs in Python, to open and to edit."""

import time
from collections import defaultdict
from unittest import mock

from sir_xl import hosts, templates
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from tests.benchmark.timing import heading, missed


def timed_calls(describe):
    """The seconds that each call took, by sheet. A question's call counts as if answered."""
    edition, sheets = EDITIONS[hosts.EXCEL_WINDOWS], defaultdict(list)
    real_call, book = edition.call, Book(edition)

    def call(*arguments):
        start = time.perf_counter()
        result = real_call(*arguments)
        sheets[book.pages[-1].sheet.name].append(time.perf_counter() - start)
        return result

    with mock.patch.object(edition, "call", call):
        describe(book)
    return sheets


def workbooks():
    heading("The workbooks", "Workbook", "Calls", "ms for all", "ms for the costliest edit")
    for name, describe in templates.WORKBOOKS.items():
        trials = [timed_calls(describe) for _ in range(3)]
        sheets = {sheet: min(sum(trial[sheet]) for trial in trials) for sheet in trials[0]}
        # An edit recalculates one sheet at most, but in `model` they all follow the first.
        worst, total = max(sheets, key=sheets.get), sum(sheets.values())
        edit, where = (total, "Model") if name == "model" else (sheets[worst], worst)
        calls = sum(map(len, trials[0].values()))
        print(f"| `{name}` | {calls} | {total * 1e3:,.0f} | {edit * 1e3:,.0f} ({where}) |")
        if edit > 1:
            missed.append(f"an edit in {name}")
