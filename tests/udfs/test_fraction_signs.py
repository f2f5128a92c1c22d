"""½ and its like, which Calc's AutoCorrect puts in place of what was typed."""

import pytest

from sir_xl.udfs import SIR_MODEL, SIR_MODEL_SUMMARY, SIR_R0
from tests.support.results import assert_error

NUMBERS = [
    ("½", 1 / 2),
    ("¾", 3 / 4),
    ("⅔", 2 / 3),
    ("⅒", 1 / 10),
    ("¼.85", 1 / 4.85),
    ("½.5", 1 / 2.5),
    ("2 ½", 2.5),
    ("1½", 1.5),
]


def growth(model, values=(), changes=None):
    """What X gains in one unit of time."""
    table = SIR_MODEL(model, [["X", 0], *values], 0, 1, 2, None, None, changes)
    assert isinstance(table, list), table
    return table[-1][1]


@pytest.mark.parametrize(("text", "meant"), [*NUMBERS, ("¼,85", 1 / 4.85), ("½%", 0.005)])
def test_as_an_argument_a_value_and_a_change(text, meant):
    assert SIR_R0(text, 1) == pytest.approx(meant)
    assert growth("dX/dt = k", [["k", text]]) == pytest.approx(meant)
    assert growth("dX/dt = k", [["k", 9]], [[0, "k", text]]) == pytest.approx(meant)


@pytest.mark.parametrize(("text", "meant"), NUMBERS)
def test_in_each_kind_of_formula(text, meant):
    one = [["k", 1]]
    assert growth(f"dX/dt = {text}") == pytest.approx(meant)
    assert growth(f"dX/dt = k * {text}", one) == pytest.approx(meant)
    assert growth(["dX/dt = r", f"r = {text}"]) == pytest.approx(meant)
    assert growth([["", "X", f"{text} * k"]], one) == pytest.approx(meant)
    assert growth([["", "X", text]]) == pytest.approx(meant)
    assert growth("dX/dt = r", [*one, ["r", f"{text} * k"]]) == pytest.approx(meant)
    for metric in (f"final X * {text}", f"X at {text}"):
        found = SIR_MODEL_SUMMARY("dX/dt = k", [["X", 0], *one], 0, 4, metric)
        assert found == pytest.approx(meant * (4 if "final" in metric else 1))


@pytest.mark.parametrize(
    ("formula", "meant"), [("k^½", 3), ("k / ½", 18), ("½k", 4.5), ("k^2 ½", 40.5), ("k - ½", 8.5)]
)
def test_a_fraction_is_one_number(formula, meant):
    assert growth(f"dX/dt = {formula}", [["k", 9]]) == pytest.approx(meant)


def test_a_half_life_keeps_its_name():
    assert growth("dX/dt = 1/t½", [["t½", 4]]) == pytest.approx(0.25)


@pytest.mark.parametrize("text", ["½½", "2 ¼.85", "½.5.5", "0.1½", "½5", "½%%"])
def test_what_is_no_number_is_refused(text):
    assert_error(SIR_R0(text, 1), "beta is")
