"""SIR_SUMMARY and SIR_STEP_CHECK."""

import math

import numpy as np
import pytest

from sir_xl.udfs import SIR_STEP_CHECK, SIR_SUMMARY
from tests.support.reference import named
from tests.support.results import assert_error
from tests.support.truth import true_curve

OUTBREAK = (990, 10, 0, 0.3, 0.1)


def test_the_labels_and_their_order():
    assert " ".join(row[0] for row in SIR_SUMMARY(*OUTBREAK)) == (
        "metric r0 r_effective growth_rate doubling_time herd_immunity_threshold peak_time "
        "peak_infected final_susceptible final_recovered new_infections attack_rate"
    )


def test_doubling_time_is_text_without_growth():
    doubling = pytest.approx(math.log(2) / 0.197)
    assert SIR_SUMMARY(*OUTBREAK, " Doubling_Time ") == doubling
    assert SIR_SUMMARY(990, 10, 0, [[0.05, "30%"]], 0.1, "doubling_time") == [["n/a", doubling]]
    assert dict(SIR_SUMMARY(990, 10, 0, 0.05, 0.1))["doubling_time"] == "n/a"


def test_ranges_of_one_shape_pair_up_and_blank_tails_are_dropped():
    assert SIR_SUMMARY(9, 1, 0, [[1], [3], [None]], [[2], [4], [""]], "r0") == [[0.5], [0.75]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((990, 10, 0, 0.3, 0), ["gamma is 0"]),
        ((*OUTBREAK, "peak"), ["metric", "peak_time", "attack_rate"]),
        ((990, 10, 0, [[1, 2]], 0.1), ["beta is a range", "metric"]),
        ((990, 10, 0, [[1, 2]], [[1, 2, 3]], "r0"), ["beta is 1 x 2", "gamma is 1 x 3"]),
        ((990, 10, 0, [[1], [None], [2]], 1, "r0"), ["beta row 2", "blank"]),
        ((990, 10, 0, 1, [[1, 0]], "r0"), ["gamma row 1, column 2 is 0"]),
        ((990, 10, 0, [[1.0] * 1001], [[1.0]] * 1000, "r0"), ["1,000,000"]),
    ],
)
def test_summary_errors(arguments, words):
    assert_error(SIR_SUMMARY(*arguments), *words)


def test_step_errors_are_the_gap_between_r_and_dop853():
    exact = true_curve(99, 1, 0, 1.5, 0.5, np.arange(6))
    gaps = [
        pytest.approx(np.abs(np.array(named(case)["rows"])[:, 1:] - exact).max() / 100)
        for case in ("Euler worked example", "RK4 worked example")
    ]
    assert SIR_STEP_CHECK(99, 1, 0, 1.5, 0.5, 0, 5, 1, 0) == [
        ["dt", "euler_error", "euler_order", "rk4_error", "rk4_order"],
        [1, gaps[0], "n/a", gaps[1], "n/a"],
    ]


def test_orders_settle_at_one_and_four():
    table = SIR_STEP_CHECK(*OUTBREAK, 0, 100, 4)
    assert [row[0] for row in table[1:]] == [4, 2, 1, 0.5, 0.25, 0.125]
    assert table[-1][2::2] == pytest.approx([1, 4], abs=0.03)


def test_no_order_is_read_from_round_off():
    assert SIR_STEP_CHECK(*OUTBREAK, 0, 10, 0.01, 1)[-1][4] == "n/a"


def test_a_run_that_blows_up_reads_unstable_and_later_rows_recover():
    table = SIR_STEP_CHECK(990, 10, 0, 3, 0.1, 0, 100, 4, 6)
    assert table[1][1:] == ["unstable", "n/a", "unstable", "n/a"]
    assert table[-1][2] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("dt", "halvings", "word"), [(1e-4, 5, "5,000,000"), (1, 99, "halvings"), (0, 1, "dt is 0")]
)
def test_step_check_errors(dt, halvings, word):
    assert_error(SIR_STEP_CHECK(*OUTBREAK, 0, 100, dt, halvings), word)
