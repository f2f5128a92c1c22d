"""Each edition in an engine that is not ours: Calc, or formualizer for the Excel files."""

import numpy as np
import pytest

from tests.support.reference import assert_matches, named
from tests.support.synthetic import observe
from tests.support.workbooks import each_name, filled, find, input_cell, read, result_cell, table_at


@each_name
def test_recalculating_gives_the_stored_results(live, host, name):
    book = live(name)
    start, *sheets = read(host, name, stored=True)
    assert book.get("Start", find(start, "Not checked").coordinate) == "The functions are working."
    for sheet in sheets:
        for cell in filled(sheet):
            value = book.get(sheet.title, cell.coordinate)
            stored = (
                cell.value
                if isinstance(cell.value, str)
                else pytest.approx(cell.value, rel=1e-6, abs=1e-5)
            )
            assert value == stored, (sheet.title, cell.coordinate)


def test_every_example_matches_until_an_input_changes_and_then_the_table_follows(live):
    book = live("examples")
    for sheet in book.book.worksheets[1:]:
        assert book.get(sheet.title, result_cell(sheet, "Matches")) == "Yes"
    sheet = book.book["Example 1"]
    corner = find(sheet, "Live: one").offset(2, 0)
    book.set(sheet.title, input_cell(sheet, "t_end"), 50)
    assert_matches(named("documented example 3"), table_at(book, sheet.title, corner, 11, 4))
    assert book.get(sheet.title, result_cell(sheet, "Matches")) == "No"
    book.set(sheet.title, input_cell(sheet, "timesteps"), 500)
    assert book.get(sheet.title, corner.offset(500, 0).coordinate) == 50
    assert sheet._charts[0].series[0].xVal.numRef.f.endswith(f"${corner.row + 500}")


def test_a_blank_input_is_explained_at_the_top_and_not_taken_for_zero(live):
    book = live("examples")
    sheet = book.book["Example 2"]
    book.set(sheet.title, input_cell(sheet, "beta"), None)
    assert "beta is blank" in book.get(sheet.title, find(sheet, "=IF(ISBLANK").coordinate)


# Worked out by hand from each lesson's inputs, or from R's deSolve (tests/reference), or, where
# marked, from SciPy's solve_ivp at rtol 1e-10.
ANSWERS = {
    "1 Curve": [10, 9412, 333.3],
    "2 Euler": [0.99, 1.4925, 2],
    "3 Step size": [198.3, 2, 16],  # the first by solve_ivp
    "4 Conventions": [10, 0.0005, 100],
    "5 Units": [1.096, 0.538, 9.5],  # the last by solve_ivp
    "6 Phase plane": [166.7, 707, 200],  # the second by solve_ivp
    "7 Final size": [0.1, 0.583],
    "8 Vaccination": [0.667, 0.741, 1.236],  # the last by solve_ivp
    "9 Lockdown": [35, 14276, 0.1],  # the first two by solve_ivp
    "10 SEIR": [15, 222.2],
    "11 Seasons": [50, 14010, 432],
    "12 Resistance": [0.12, 2477, 2.4],  # the first two by solve_ivp
    "13 Your model": [2.75, 4, 20],
    "14 Endemic": [2.143, 1733, 318],
    "15 Age groups": [1591, 773, 27],  # by solve_ivp
    "16 Mosquitoes": [8.1, 0.1054, 0.617],
    "17 Chance": [0.25, 1 / 27, 1],
    "18 Sensitivity": [2379, 1852, 3.667],  # the first two by solve_ivp
    "19 Growth and Rt": [11.51, 2.718, 0.51],  # the last by tests/support/answers.py
}


def test_each_question_is_marked_from_the_current_inputs(live):
    book = live("course")
    assert book.book.sheetnames == ["Start", *ANSWERS]
    for title, answers in ANSWERS.items():
        for row, answer in enumerate(answers, find(book.book[title], "Questions").row + 1):
            for typed, verdict in (
                ("text", "Not yet"),
                (1.3 * answer, "Not yet"),
                (answer, "Right"),
                (None, ""),
            ):
                book.set(title, f"L{row}", typed)
                assert book.get(title, f"M{row}") == verdict, (title, answer, typed)
    sheet = book.book["1 Curve"]
    book.set(sheet.title, f"L{find(sheet, 'Questions').row + 1}", 10)
    book.set(sheet.title, input_cell(sheet, "gamma"), 0.2)
    assert book.get(sheet.title, f"M{find(sheet, 'Questions').row + 1}") == "Not yet"


def test_the_flow_table_can_be_typed_over_with_a_larger_model(live):
    book, case = live("course"), named("SEIR")
    sheet = book.book["13 Your model"]
    flows = [
        ["S", "E", "beta*S*I/N", "Cases"],
        ["E", "I", "sigma*E", None],
        ["I", "R", "gamma*I", None],
        [None] * 4,
    ]
    for heading, rows in (("Flows", flows), ("Values", case["args"][1])):
        corner = find(sheet, heading).offset(2, 0)
        book.fill(sheet.title, corner, rows)
    book.set(sheet.title, input_cell(sheet, "t_end"), 200)
    book.set(sheet.title, input_cell(sheet, "red"), "I")
    header, *rows = table_at(book, sheet.title, find(sheet, "The model, from").offset(2, 0), 402, 6)
    assert_matches(case, [header, *rows[::40]])
    assert table_at(book, sheet.title, find(sheet, "Charted").offset(2, 0), 2, 2) == [
        ["S", "I"],
        [9999, 1],
    ]


def test_fitting_by_eye_reaches_the_sum_of_squares_that_r_finds(live):
    book, case = live("fit"), named("boarding school, one case on day 0")
    sheet = book.book["Boarding school"]
    assert_matches(
        case, table_at(book, sheet.title, find(sheet, "The best fit").offset(2, 0), 7, 5)
    )
    for rate in ("beta", "gamma"):
        book.set(sheet.title, input_cell(sheet, rate), case["values"][rate])
    assert book.get(sheet.title, result_cell(sheet, "Sum of")) == pytest.approx(
        case["values"]["sse"]
    )


def test_pasted_data_of_another_length_and_kind_with_dates_and_gaps(live, host):
    book = live("fit")
    sheet = book.book["Your data"]
    counts = observe("new Cases", (1995, 5, 0, 0.6, 0.25), np.arange(0, 60, 2.0)).tolist()
    counts[7] = None
    corner = find(sheet, "Your data").offset(2, 0)
    book.set(sheet.title, input_cell(sheet, "observes"), "new Cases")
    book.fill(sheet.title, corner, [[46000 + 2 * k, count] for k, count in enumerate(counts)])
    if host == "libreoffice":
        book.calc.type(f"{sheet.title}!{corner.offset(9, 1).coordinate}", "=NA()")
    fit = dict(table_at(book, sheet.title, find(sheet, "The best fit").offset(2, 0), 7, 2))
    assert [fit["beta"], fit["gamma"]] == pytest.approx([0.6, 0.25], rel=1e-5)
    drawn = np.array(
        table_at(book, sheet.title, find(sheet, "The fitted curve").offset(3, 0), 201, 2)
    )
    assert np.interp(46020, *drawn.T) == pytest.approx(counts[10], rel=0.002)


def test_only_the_negative_binomial_holds_the_share_that_made_the_counts(live):
    book = live("fit")
    sheet = book.book["Reported counts"]
    poisson, wider = table_at(book, sheet.title, find(sheet, "The 95% int").offset(2, 0), 2, 4)
    assert poisson[2] < 0.2 < wider[2]
    assert (poisson[3], wider[3]) == ("No", "Yes")


def test_the_forecast_sees_no_later_count_and_has_no_band_before_the_peak(live):
    book = live("fit")
    sheet = book.book["Forecast"]
    used, inside = (
        find(sheet, "observations").offset(0, 1).coordinate,
        result_cell(sheet, "Of those"),
    )
    assert book.get(sheet.title, used) == 20
    assert 26 <= book.get(sheet.title, inside) <= 30  # 95% of 30, less three standard deviations
    book.set(sheet.title, input_cell(sheet, "last_day"), 10)
    assert (book.get(sheet.title, used), book.get(sheet.title, inside)) == (10, "no band")
