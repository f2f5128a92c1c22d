"""What each workbook costs in Python, to open and to edit."""

import time
from collections import defaultdict
from unittest import mock

from sir_xl import hosts, templates
from sir_xl.solver.cache import CACHE
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from tests.benchmark.timing import cache_of, heading, missed


def timed_calls(describe, is_one_edit):
    """The seconds that each call took, by sheet. A question's call counts as if answered.

    Each edit starts from an empty cache, which nothing but the timed calls can fill.
    """
    edition, sheets = EDITIONS[hosts.EXCEL_WINDOWS], defaultdict(list)
    real_call, book, capacity = edition.call, Book(edition), CACHE.capacity

    def call(*arguments):
        sheet = book.pages[-1].sheet.name
        if not sheets or (sheet not in sheets and not is_one_edit):
            CACHE.clear()
        with cache_of(capacity):
            start = time.perf_counter()
            result = real_call(*arguments)
            sheets[sheet].append(time.perf_counter() - start)
        return result

    with mock.patch.object(edition, "call", call), cache_of(0):
        describe(book)
    return sheets


def workbooks():
    heading("The workbooks", "Workbook", "Calls", "ms for all", "ms for the costliest edit")
    for name, describe in templates.WORKBOOKS.items():
        # An edit recalculates one sheet at most, but in `model` they all follow the first.
        is_one_edit = name == "model"
        trials = [timed_calls(describe, is_one_edit) for _ in range(3)]
        sheets = {sheet: min(sum(trial[sheet]) for trial in trials) for sheet in trials[0]}
        worst, total = max(sheets, key=sheets.get), sum(sheets.values())
        edit, where = (total, "Model") if is_one_edit else (sheets[worst], worst)
        calls = sum(map(len, trials[0].values()))
        print(f"| `{name}` | {calls} | {total * 1e3:,.0f} | {edit * 1e3:,.0f} ({where}) |")
        if edit > 1:
            missed.append(f"an edit in {name}")
