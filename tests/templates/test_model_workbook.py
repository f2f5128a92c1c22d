"""The workbench's first sheet and its examples, typed into in each edition."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from sir_xl.solver.model.presets import PRESETS
from sir_xl.templates.layout.styles import COLOURS
from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL
from tests.support.charts import Drawn, recalculated
from tests.support.workbooks import InCalc, filled, find, input_cell, path_of, read, table_at

STAGES = [f"Stage{k}" for k in range(12)]
# What Calc shows on a screen of 1366 x 768, under its toolbars and beside its sidebar.
SCREEN, SCREEN_PIXELS = "A1:P26", 1220
# Codeço (2001), BMC Infectious Diseases 1:1, with her second community's values.
CHOLERA = [
    "dS/dt = n*(H - S) - a*lambda*S",
    "dI/dt = a*lambda*S - r*I",
    "dB/dt = B*(nb - mb) + e*I",
    "lambda = B/(K + B)",
]
CHOLERA_VALUES = {"S": 10000, "I": 1, "B": 0, "H": 10000, "n": 0.0001, "a": 1, "K": 1e6}
CHOLERA_VALUES |= {"r": 0.2, "nb": 0, "mb": 0.33, "e": 10}


@pytest.fixture
def book(live):
    return live("model")


def under(book, heading, sheet="Model"):
    return find(book.book[sheet], heading).offset(2, 0)


def type_over(book, heading, rows, room, width):
    book.fill("Model", under(book, heading), [*rows, *[[None] * width] * room][:room])


def type_model(book, equations, values):
    type_over(book, "Equations", [[line] for line in equations], 30, 1)
    for _ in range(2):  # in formualizer, what reads a spill's later rows may be one edit behind
        type_over(book, "Values", values.items(), 48, 2)


def screen(book):
    cells = (book.get("Model", c.coordinate) for row in book.book["Model"][SCREEN] for c in row)
    return [cell for cell in cells if cell not in (None, "")]


def said(book):
    return "\n".join(cell for cell in screen(book) if isinstance(cell, str))


def curves(book, width):
    return table_at(book, "Model", under(book, "The curves"), 202, width)


def drawn(book):
    """The colour of each curve in the chart's key, by its name."""
    book.set("Model", input_cell(book.book["Model"], "to"), 160)  # lets formualizer catch up
    return Drawn(book.book["Model"]._charts[0], recalculated(book, "Model")).key()


def test_the_first_screen_has_the_model_its_chart_and_r0(host):
    sheet = read(host, "model", stored=True)["Model"]
    widths = {
        column: size.width * 7
        for size in sheet.column_dimensions.values()
        for column in range(size.min, size.max + 1)
    }
    assert sum(widths[column] for column in range(1, 17)) <= SCREEN_PIXELS
    assert widths[find(sheet, "dS/dt = ").column] > 400
    shown = [cell.value for row in sheet[SCREEN] for cell in row]
    assert {"dR/dt = gamma*I", "sigma", "How it was read", 3} <= set(shown)  # R0 = 0.3/0.1
    corner = sheet._charts[0].anchor.to
    assert corner.row < 26
    assert corner.col < 16


def test_each_missing_or_unused_value_is_named(book):
    assert "Missing" not in said(book)
    assert "not used" not in said(book).lower()
    equations = ["dS/dt = B - b*S*I/N - mu*S", "dI/dt = b*S*I/N - gamma*I - mu*I"]
    type_model(book, equations, {"S": 990, "I": 10, "b": 0.3, "sigma": 0.2, "B": 2, "k": 1})
    assert "Missing from the values: mu, gamma. Not used: sigma, k." in said(book)
    assert "Error:" in said(book)
    assert "No R0" in screen(book)
    marks = table_at(book, "Model", under(book, "Values").offset(0, 2), 7, 1)
    assert [k for k, (mark,) in enumerate(marks) if mark] == [3, 5]


def test_twelve_compartments_and_thirty_flows_all_show(book):
    """A chain at rate 1/40 holds Poisson shares. Its rate is split over two or three rows."""
    flows = [
        [STAGES[k], STAGES[k + 1], f"rate*{STAGES[k]}/{parts}", None]
        for k, parts in enumerate([3] * 8 + [2] * 3)
        for _ in range(parts)
    ]
    assert len(flows) == 30
    type_over(book, "Flows", flows, 30, 4)
    assert "The flows are not used while there are equations." in said(book)
    type_model(book, [], {"rate": "1/40"} | {name: 100 * (name == "Stage0") for name in STAGES})
    header, *rows = curves(book, 13)
    assert header == ["t", *STAGES]
    assert rows[-1][1:12] == pytest.approx(100 * poisson.pmf(range(11), 4), rel=1e-5)
    assert ["dStage11/dt"] in table_at(
        book, "Model", under(book, "How it was").offset(-1, 0), 60, 1
    )
    assert set(drawn(book)) == set(STAGES)


def test_only_the_listed_curves_are_drawn(book):
    cell = find(book.book["Model"], "Draw only").offset(0, 1).coordinate
    book.set("Model", cell, "E, I")
    assert drawn(book) == {"E": COLOURS["E"], "I": COLOURS["I"]}
    book.set("Model", cell, "X")
    assert "Draw only names no curve" in said(book)


def test_a_change_acts_and_a_note_is_on_the_screen(book):
    book.fill("Model", under(book, "Changes"), [[0, "sigma", 0]])
    assert curves(book, 4)[101][3] == pytest.approx(10 * np.exp(-0.1 * 80))  # nobody joins I
    type_over(book, "Changes", [], 1, 3)
    equations = ["dS/dt = -beta*S*I", "dI/dt = beta*S*I - gamma*I", "dR/dt = gamma*I"]
    type_model(book, equations, {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1})
    assert "/N" in book.get("Model", "B3")
    assert drawn(book) == {name: COLOURS[name] for name in "SIR"}


def test_a_formula_with_an_equals_sign_or_a_seventh_without_one_gets_its_remedy(calc, tmp_path):
    book = InCalc(calc, "model", tmp_path)
    for typed, remedy in (("=3*gamma_I", "with no = in front"), ("1/7", "type =1/7")):
        calc.type(f"Model!{input_cell(book.book['Model'], 'gamma')}", typed)
        assert remedy in calc.read("Model!B3:B3")[0][0]


@pytest.mark.parametrize("name", PRESETS)
def test_an_example_is_its_preset_with_just_the_values_that_it_needs(name):
    sheet = read("libreoffice", "model", stored=True)["Examples"]
    corner = next(cell for cell in filled(sheet) if cell.value == name).offset(3, 0)
    rows = [[corner.offset(k, j).value for j in range(4)] for k in range(12)]
    equations, values = [row[:1] for row in rows], [row[2:] for row in rows]
    assert {status for _, status in SIR_EXPLAIN(equations, values, None, "values")[1:]} == {"given"}
    assert "note" not in dict(SIR_EXPLAIN(equations, values, None, "reading"))
    copied, preset = (
        dict(zip(table[0], table[-1], strict=True))
        for table in (SIR_MODEL(model, values, 0, 60) for model in (equations, name))
    )
    assert copied == pytest.approx(preset, rel=1e-5)


def test_a_published_model_goes_from_its_equations_to_the_sensitivity_chart(calc, tmp_path):
    book = InCalc(calc, "model", tmp_path)
    # As a user opens it: nothing is calculated but what comes into view.
    calc.open((tmp_path / path_of("libreoffice", "model").name).as_uri())
    calc.read(f"Model!{SCREEN}")
    type_model(book, CHOLERA, CHOLERA_VALUES)
    r0 = 1 * 10 * 10000 / (1e6 * 0.2 * 0.33)  # her a e H / (K r (mb - nb))
    assert pytest.approx(r0) in screen(book)

    def cholera(t, state):
        s, i, b = state
        infected = s * b / (1e6 + b)
        return 0.0001 * (10000 - s) - infected, infected - 0.2 * i, 10 * i - 0.33 * b

    expected = solve_ivp(cholera, (0, 160), [10000, 1, 0], "DOP853", rtol=1e-11, atol=1e-11)
    assert curves(book, 4)[-1][1:] == pytest.approx(expected.y[:, -1], rel=1e-5)
    matrix = table_at(book, "R0", under(book, "The matrices", "R0").offset(-1, 0), 2, 3)
    assert matrix == [["F", "I", "B"], ["I", 0, pytest.approx(1 * 10000 / 1e6)]]

    book.set("Sensitivity", input_cell(book.book["Sensitivity"], "switch"), "on")
    bars = book.book["Sensitivity"]._charts[0].series[0]
    names, lengths = (
        [cell for (cell,) in calc.read(source.f.replace("'", "").replace("$", ""))[:6]]
        for source in (bars.cat.strRef or bars.cat.numRef, bars.val.numRef)
    )
    powers = {"a": 1, "e": 1, "H": 1, "K": -1, "r": -1, "mb": -1}
    assert dict(zip(names, lengths, strict=True)) == pytest.approx(powers, abs=1e-4)
