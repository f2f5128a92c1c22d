"""A fit of the day of a change finds the best of all days.

The outbreaks, and the independent optimiser that each fit must match, are in
tests.support.lockdowns.
"""

import numpy as np
import pytest

from sir_xl.solver.core.losses import LOSSES
from sir_xl.udfs import SIR_MODEL_FIT
from tests.support.lockdowns import new_cases, simulated

FLOWS_WITH_IF = [
    ["from", "to", "rate", "count"],
    ["S", "E", "IF(t<L,beta,low)*S*I/N", "Cases"],
    ["E", "I", "sigma*E", None],
    ["I", "R", "gamma*I", None],
]


def assert_unbeaten(outbreak, table):
    best = outbreak.best_loss_from_the_truth()
    assert table[-1][1] == "ok"
    assert table[-3][1] <= best + outbreak.slack(best)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("days", "seed"), [(1, 0), (1, 1), (1, 2), (2, 0), (2, 1)])
def test_an_optimiser_started_from_the_truth_does_no_better(days, seed, loss):
    outbreak = simulated(seed, days, loss)
    table = SIR_MODEL_FIT(*outbreak.arguments())
    assert_unbeaten(outbreak, table)
    estimates = [row[1] for row in table[1:] if row[0] in (*outbreak.names, "k")]
    values, k = estimates[: len(outbreak.names)], estimates[len(outbreak.names) :]
    assert table[-3][1] == pytest.approx(outbreak.loss_at(np.array(values), *k), rel=1e-6)


def test_more_days_than_are_tried_at_first():
    outbreak = simulated(3, 1, "poisson", length=300)
    assert_unbeaten(outbreak, SIR_MODEL_FIT(*outbreak.arguments()))


def test_a_switch_written_with_if():
    outbreak = simulated(1, 1, "poisson")
    _, values, data, fitted, start, loss, _ = outbreak.arguments()
    assert_unbeaten(outbreak, SIR_MODEL_FIT(FLOWS_WITH_IF, values, data, fitted, start, loss))


def test_a_change_given_by_its_length():
    outbreak = simulated(0, 2, "poisson")
    model, values, data, _, start, loss, changes = outbreak.arguments(M=10)
    changes[1][0] = "L + M"
    table = SIR_MODEL_FIT(model, values, data, "beta, low, high, L, M", start, loss, changes)
    assert_unbeaten(outbreak, table)


def test_two_changes_keep_the_order_of_their_guesses():
    outbreak = simulated(2, 2, "poisson")
    estimates = {row[0]: row[1] for row in SIR_MODEL_FIT(*outbreak.arguments())}
    assert [estimates["L"], estimates["M"]] == pytest.approx(outbreak.truth[3:], abs=1)


@pytest.mark.parametrize("day", [30, 30.001, 30.5])
def test_exact_counts_give_the_day_back_even_at_an_observation(day):
    outbreak = simulated(0, 1, "least_squares", length=70)
    outbreak.counts = new_cases([0.6, 0.12], [day], outbreak.times)
    table = SIR_MODEL_FIT(*outbreak.arguments())
    assert [row[1] for row in table[1:4]] == pytest.approx([0.6, 0.12, day], rel=1e-6)
    assert table[-1][1] == "ok"
