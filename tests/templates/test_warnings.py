"""A warning is shown in full at the top of its sheet, after an edit as well as when stored."""

import pytest

from sir_xl.solver.core.diagnosis import LONGEST_STATUS
from sir_xl.templates.layout import styles
from tests.support.workbooks import filled, find, input_cell, read

# The rows that Calc shows on a screen of 1366 by 768.
FIRST_SCREEN = 27
# For each sheet, edits that must give a warning, and how many fits then give one.
EDITS = {
    "Boarding school": ({"S": 100_000}, 1),
    "Reported counts": ({"S": 3000}, 2),
    "Forecast": ({"last_day": 10}, 1),
    "Your data": ({"observes": "Cases"}, 1),
    "Growth and Rt": ({"last": 60}, 1),
}


def top_line(sheet):
    return find(sheet, "=IF(ISBLANK")


def test_each_warning_is_at_the_top_in_full(live, host):
    book = live("fit")
    for title, (edits, fits) in EDITS.items():
        sheet = book.book[title]
        for symbol, value in edits.items():
            book.set(title, input_cell(sheet, symbol), value)
        labels = [c for c in filled(read(host, "fit", True)[title]) if c.value == "status"]
        statuses = [book.get(title, label.offset(0, 1).coordinate) for label in labels[:fits]]
        assert len(statuses) == fits
        for status in statuses:
            assert status.startswith("warning:"), title
            assert status in book.get(title, top_line(sheet).coordinate), title


@pytest.mark.parametrize("title", EDITS)
def test_the_top_line_is_on_the_first_screen_with_room_for_the_longest_warnings(host, title):
    sheet = read(host, "fit")[title]
    (area,) = (area for area in sheet.merged_cells if top_line(sheet).coordinate in area)
    assert area.max_row < FIRST_SCREEN
    points = [sheet.row_dimensions[row].height or 15 for row in (area.min_row, area.max_row)]
    lines_for_one = -(-LONGEST_STATUS * styles.CHARACTER_PIXELS // styles.SCREEN_PIXELS)
    assert sum(points) // 15 >= lines_for_one * EDITS[title][1]
