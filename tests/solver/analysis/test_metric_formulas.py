import numpy as np
import pytest

from sir_xl.udfs import SIR_MODEL, SIR_MODEL_SUMMARY, SIR_SWEEP
from tests.support.models import LOCKED_DOWN, PLAIN, table
from tests.support.results import assert_error


def summary(metric, start=0, changes=None, model="SIR", **values):
    return SIR_MODEL_SUMMARY(model, table(**values), start, start + 1000, metric, changes)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("final Cases/N", 0.9312026351787),  # the final-size equation
        ("(S - final S)/N", 0.9312026351787),
        ("S at 50", PLAIN),
        ("s AT day 50 / N", PLAIN / 1000),
        ("S at 0", 990),
        ("S(50)", PLAIN),
        ("final(Cases)/N", 0.9312026351787),
        ("r0^2", 9),
        ("R0^2", 9),
        ("beta/gamma", 3),
        ("beta*S/(gamma*N) - r_effective + 1", 1),
        ("IF(r0>1, 1 - 1/r0, 0)/herd immunity threshold", 1),
        ("2 peak-I/Peak_I", 2),
        ("final R + I(0) - final Cases", 20),
    ],
)
def test_a_formula_has_the_value_worked_by_hand(metric, expected):
    assert summary(metric) == pytest.approx(expected, rel=1e-6)


def test_values_are_those_at_the_start_whether_or_not_the_model_uses_them():
    lockdown = [[15, "beta", 0.08]]
    assert summary("cost*S at 50", changes=lockdown, cost=2) == pytest.approx(2 * LOCKED_DOWN)
    assert summary("10*beta", changes=lockdown) == pytest.approx(3)
    assert summary("r*final Cases/final Cases", r=7) == pytest.approx(7)


def test_a_label_keeps_its_meaning_beside_a_value_of_that_name():
    values = {"R0": 2, "beta": "2*R0*gamma"}
    assert summary("R0", **values) == pytest.approx(4)
    assert summary("r0/R0", **values) == pytest.approx(2)


def test_a_time_may_be_a_date():
    assert summary("S at 2024-02-20", start=45292) == pytest.approx(PLAIN)


def test_with_groups_a_plain_name_is_the_total():
    values = [["name", "a", "b"], ["S", 500, 490], ["I", 10, 0], ["R", 0, 0], ["beta", 0.1]]
    values += [["gamma", 0.1], ["contacts of a", 2, 1], ["contacts of b", 1, 1]]
    header, _, row = SIR_MODEL("SIR", values, 0, 30, 2)
    end = dict(zip(header, row, strict=True))
    found = SIR_MODEL_SUMMARY("SIR", values, 0, 60, "I at 30/N + I_b at 30/S")
    assert found == pytest.approx(end["I"] / 1000 + end["I_b"] / 990)


@pytest.mark.parametrize("metric", ["final Cases/N", "I at 20", "peak I/I - r0", "S at 0*beta"])
def test_a_sweep_agrees_with_each_point_alone(metric):
    betas, seeds = [0.05, 0.2, 0.5], [1, 10, 400]
    changes = [[20, "I", "I/2"]]
    found = SIR_SWEEP("SIR", table(), 0, 1000, metric, "beta", [betas], "I", seeds, changes)
    alone = [[summary(metric, changes=changes, beta=b, I=i) for b in betas] for i in seeds]
    assert np.array(found) == pytest.approx(np.array(alone), rel=1e-5)


@pytest.mark.parametrize("metric", ["period/2", "peak I/R", "IF(period>1, 1, 2)"])
def test_a_formula_with_no_value_reads_na(metric):
    assert summary(metric) == "n/a"


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        ("peak I/pop", '"pop"'),
        ("I", "peak I"),
        ("Cases/N", "final Cases"),
        ("peak I + R", "R(0)"),
        ("peak (I+R)", "peak"),
        ("I at 2000", "t_end"),
        ("Q at 20", "does not have"),
        ("stability+1", "text"),
        ("r0*", "ends"),
        ("3", "say when"),
        ("I/N", "say when"),
        ("max(I)*beta", "say when"),
        ("I at 3/31/2024", "2024-03-31"),
        ("I at 30+10", "one number"),
        ("peak I R", "two ways"),
        ("final S/final N", "in that form"),
    ],
)
def test_what_has_no_one_reading_is_refused(metric, words):
    assert_error(summary(metric), "metric", words)
