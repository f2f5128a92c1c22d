"""R0 on seeded random models, against the separate calculation in tests/support."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

from sir_xl.udfs import SIR_MODEL, SIR_NEXT_GENERATION, SIR_SWEEP
from tests.support.next_generation import GROUPS, random_epidemic
from tests.support.results import columns
from tests.support.rewriting import (
    EQUAL_FORMS,
    NAMES,
    assert_same_however_written,
    numbers,
    working,
)

pytestmark = [
    pytest.mark.parametrize("seed", range(30)),
    pytest.mark.parametrize("grouped", [False, True]),
]


def test_r0_is_the_same_however_the_model_is_named_ordered_and_written(seed, grouped):
    model, draw = random_epidemic(seed, grouped), random.Random(seed)
    expected = pytest.approx(model.expected(), rel=1e-6, abs=1e-9)

    def rewrite(rate):
        return draw.choice(EQUAL_FORMS).format(rate) if "P*(1-" not in rate else rate

    assert_same_however_written(model, expected, draw, NAMES, rewrite)


def test_infection_may_be_written_differently_where_it_is_lost_and_where_it_is_gained(
    seed, grouped
):
    model, draw = random_epidemic(seed, grouped), random.Random(seed)

    def rewrite(rate):
        return draw.choice(EQUAL_FORMS).format(rate) if re.search("MIX|/P", rate) else rate

    found = numbers(model.equations(rewrite), model.values)
    assert found == pytest.approx(numbers(model.flows, model.values), rel=1e-9, abs=1e-12)


def test_the_start_does_not_matter_where_births_and_deaths_set_the_size(seed, grouped):
    models = (random_epidemic(100 * seed + k, grouped) for k in range(100))
    model = next(x for x in models if x.births in ("constant", "logistic") and "U" not in x.start)
    draw = random.Random(seed)
    start = {name: [10 ** draw.uniform(-3, 6) for _ in x] for name, x in model.start.items()}
    found = numbers(model.flows, replace(model, start=start).values)
    assert found == pytest.approx(numbers(model.flows, model.values), rel=1e-9)


def test_r_control_is_above_one_exactly_when_a_tiny_seed_grows(seed, grouped):
    """In a population that grows, the state that is shown does not last."""
    models = (random_epidemic(100 * seed + k, grouped) for k in range(100))
    model = next(one for one in models if one.births != "growing")
    found = working(model.flows, model.values)
    endings = [f"_{group}" for group in GROUPS] if grouped else [""]
    start = {
        name: [
            1e-100 if name in model.infected else found[f"disease-free {name}{x}"] for x in endings
        ]
        for name in model.start
    }
    run = columns(SIR_MODEL(model.flows, replace(model, start=start).values, 0, 120, [100, 120]))
    before, after = np.array([run[name] for name in model.infected]).T
    assert (found["r_control"] > 1) == (after > before)[np.argmax(after)]


def test_the_matrices_that_are_shown_give_r_control(seed, grouped):
    model = random_epidemic(seed, grouped)
    shown = {letter: SIR_NEXT_GENERATION(model.flows, model.values, letter) for letter in "FVK"}
    for letter, rows in shown.items():
        assert rows[0] == [letter, *(row[0] for row in rows[1:])]
    new, others, product = (np.array([row[1:] for row in rows[1:]]) for rows in shown.values())
    np.testing.assert_allclose(new @ np.linalg.inv(others), product, atol=1e-10)
    largest = np.abs(np.linalg.eigvals(product)).max()
    assert working(model.flows, model.values)["r_control"] == pytest.approx(largest)


def test_each_point_of_a_sweep_is_the_working_at_that_value(seed, grouped):
    model, draw = random_epidemic(seed, grouped), random.Random(seed)
    name = draw.choice([k for k in model.parameters if re.search(rf"{k}\b", str(model.flows[-9:]))])
    tries = [model.parameters[name] * factor for factor in (0, 0.3, 1, 1.6)]
    for metric in ("r0", "r_control"):
        swept = SIR_SWEEP(model.flows, model.values, 0, 1, metric, name, [tries])
        each = (replace(model, parameters=model.parameters | {name: x}) for x in tries)
        assert swept[0] == pytest.approx([working(x.flows, x.values)[metric] for x in each])
