"""The workbench, typed into in each edition."""

import pytest
from scipy.stats import poisson

from sir_xl.solver.model.presets import PRESETS
from tests.support.workbooks import filled, find, input_cell, table_at

STAGES = [f"Stage{k}" for k in range(12)]
BLANK = [None] * 4


@pytest.fixture
def book(live):
    return live("model")


def under(book, heading, sheet="Model"):
    return find(book.book[sheet], heading).offset(2, 0)


def type_model(book, lines, values):
    book.fill("Model", under(book, "Values"), values + [[None] * 2] * (48 - len(values)))
    book.fill("Model", under(book, "Equations or"), lines + [BLANK] * (30 - len(lines)))


def summary(book):
    return dict(table_at(book, "Model", under(book, "The summary"), 69, 2))


def texts(book, sheet="Model"):
    cells = (book.get(sheet, cell.coordinate) for cell in filled(book.book[sheet]))
    return [cell for cell in cells if isinstance(cell, str)]


def test_twelve_compartments_and_thirty_flows_all_show(book):
    """A chain at rate 1/40 holds Poisson shares. Its rate is split over two or three rows."""
    flows = [
        [STAGES[k], STAGES[k + 1], f"rate*{STAGES[k]}/{parts}", None]
        for k, parts in enumerate([3] * 8 + [2] * 3)
        for _ in range(parts)
    ]
    assert len(flows) == 30
    type_model(
        book, flows, [["rate", "1/40"], *([name, 100 * (name == "Stage0")] for name in STAGES)]
    )
    header, *rows = table_at(book, "Model", under(book, "The curves"), 202, 13)
    assert header == ["t", *STAGES]
    assert rows[-1][1:12] == pytest.approx(100 * poisson.pmf(range(11), 4), rel=1e-5)
    assert summary(book)["equilibrium Stage11"] == pytest.approx(100)
    shown = texts(book)
    assert {"— Stage0", "- - Stage11"} <= set(shown)
    assert ["dStage11/dt"] in table_at(book, "Model", under(book, "How it was"), 61, 1)
    assert shown.count("Where it settles in the long run") == 12
    assert len(book.book["Model"]._charts[0].series) >= 12


def test_every_preset_runs_with_the_values_that_are_there(book, host):
    for name in PRESETS if host == "libreoffice" else ["ROSS_MACDONALD"]:  # formualizer is slow
        preset = PRESETS[name]
        book.set("Model", input_cell(book.book["Model"], "preset"), name)
        (header,) = table_at(
            book, "Model", under(book, "The curves"), 1, 1 + len(preset.compartments)
        )
        assert set(header) == {"t", *preset.compartments}
    assert summary(book)["r0"] == pytest.approx((0.5 * 0.3**4 / 0.01) ** 0.5)  # Ross and Macdonald


def test_a_change_reaches_every_sheet(book):
    book.fill("Model", under(book, "Changes"), [["0", "sigma", "0"]])
    assert summary(book)["peak I"] == 10  # nobody else turns infectious
    sweep = table_at(book, "Sweep", under(book, "The sweep", "Sweep").offset(1, 1), 21, 1)
    assert sweep == [[10]] * 21
    bands = table_at(book, "Chance", under(book, "The spread", "Chance").offset(1, 5), 101, 1)
    assert max(bands) == [10]
    assert any(text.startswith(("warning:", "Error:")) for text in texts(book, "Fit"))


def test_a_note_on_the_model_is_repeated_under_the_chart(book):
    flows = [["S", "I", "beta*S*I", None], ["I", "R", "gamma*I", None]]
    book.fill("Model", under(book, "Equations or"), flows + [BLANK] * 3)
    assert "/N" in book.get("Model", find(book.book["Model"], "=IFERROR(IF(LEFT(B").coordinate)
