"""Each preset against an equilibrium, final size or first integral worked out by algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from sir_xl.udfs import SIR, SIR_EULER, SIR_FLOWS, SIR_MODEL, SIR_RK4
from tests.support.results import columns, numbers

VALUES = {"S": 990, "I": 10, "R": 0, "E": 0, "D": 0, "V": 0, "T": 0, "I_res": 0}
VALUES |= {"beta": 0.3, "gamma": 0.1, "omega": 0.02, "sigma": 0.2, "delta": 0.05, "nu": 0.01}
VALUES |= {"S_v": 2000, "I_v": 0, "a": 0.3, "b": 0.5, "c": 0.5, "mu_v": 0.1}
VALUES |= {"B": 10, "mu": 0.01, "amplitude": 0.2, "period": 50}
VALUES |= {"tau": 0.1, "epsilon": 0.3, "gamma_T": 0.25, "rho": 0.002, "fitness": 0.8}
TABLE = list(VALUES.items())


def curves(preset, t_end=5000, rows=2, **changed):
    return columns(SIR_MODEL(preset, list((VALUES | changed).items()), 0, t_end, rows))


def final_s(r0):
    return -1000 / r0 * lambertw(-0.99 * r0 * np.exp(-r0)).real


@pytest.mark.parametrize("method", ["PRECISE", "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"])
def test_sir_preset_is_sir(method):
    table = numbers(SIR_MODEL("SIR", TABLE, 0, 100, 21, method))
    expected = numbers(SIR(990, 10, 0, 0.3, 0.1, 0, 100, 21, method))
    # The implicit methods' Newton iterations stop at slightly different points.
    assert_allclose(table[:, :4], expected, rtol=1e-3 if method in ("Radau", "BDF") else 1e-7)
    assert_allclose(table[:, 4], 990 - table[:, 1], atol=1e-5)


@pytest.mark.parametrize(("method", "function"), [("EULER", SIR_EULER), ("RK4", SIR_RK4)])
def test_sir_preset_is_the_fixed_step_functions(method, function):
    expected = numbers(function(990, 10, 0, 0.3, 0.1, 0, 50.05, 0.1, 50))
    table = SIR_MODEL("SIR", TABLE, 0, 50.05, expected[:, 0].tolist(), method, 0.1)
    assert_allclose(numbers(table)[:, :4], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("preset", "changed", "column", "limit"),
    [
        ("SIS", {}, "I", 1000 * (1 - 1 / 3)),
        ("SIR_MASS_ACTION", {"beta": 0.0003}, "S", final_s(3)),
        ("SIRS", {}, "I", 1000 * (1 - 1 / 3) / (1 + 0.1 / 0.02)),
        ("SEIR", {}, "S", final_s(3)),
        ("SEIRS", {}, "I", 1000 * (1 - 1 / 3) / (1 + 0.1 / 0.02 + 0.1 / 0.2)),
        ("SIR_OPEN", {}, "S", 1000 * 0.11 / 0.3),
        ("SIR_OPEN", {}, "I", 1000 * 0.01 * (0.3 / 0.11 - 1) / 0.3),
        ("SEIR_OPEN", {}, "S", 1000 * 0.11 * 0.21 / (0.3 * 0.2)),
        # Ross's formula, with his R0 = 2 a^2 b c / (gamma mu_v) = 4.5 and a c / mu_v = 1.5.
        ("ROSS_MACDONALD", {}, "I", 1000 * (4.5 - 1) / (4.5 + 1.5)),
        ("SIR_SEASONAL", {"amplitude": 0}, "S", 1000 * 0.11 / 0.3),
        ("SIR_TREATMENT", {}, "S", final_s(0.3 / 0.2 * (1 + 0.3 * 0.1 / 0.25))),
        ("SIR_RESISTANCE", {"rho": 0}, "S", final_s(0.3 / 0.2 * (1 + 0.3 * 0.1 / 0.25))),
        ("SIR_RESISTANCE", {"I": 0, "I_res": 10}, "S", final_s(0.8 * 3)),
    ],
)
def test_endemic_equilibrium_or_final_size(preset, changed, column, limit):
    assert_allclose(curves(preset, **changed)[column][-1], limit, rtol=1e-6)


def test_the_dead_are_outside_the_mixing_population():
    """d ln S / d ln(living) = beta / delta, and deaths are a fixed share of removals."""
    table = curves("SIRD", 200, 9)
    assert_allclose(table["S"], 990 * (1 - table["D"] / 1000) ** (0.3 / 0.05), rtol=1e-6)
    assert_allclose(table["D"], table["R"] * 0.05 / 0.1, rtol=1e-6)


def test_vaccination_adds_its_own_decay_to_the_first_integral():
    table = curves("SIRV", 200, 9)
    assert_allclose(table["S"], 990 * np.exp(-3 * table["R"] / 1000 - 0.01 * table["t"]), rtol=1e-6)


def test_seasons_multiply_early_growth_by_the_integral_of_the_cosine():
    table = curves("SIR_SEASONAL", 60, 13, I=1e-20)
    swing = 0.3 * 0.2 * 50 / (2 * np.pi) * np.sin(2 * np.pi * table["t"] / 50)
    assert_allclose(table["I"], 1e-20 * np.exp(0.19 * table["t"] + swing), rtol=1e-6)


def test_the_best_treatment_rate_is_between_none_and_the_most():
    """The table in docs/models.md, from solve_ivp at rtol 1e-10 on the four equations."""
    rates = [0, 0.1, 0.12, 0.3, 0.5]
    cases = [curves("SIR_RESISTANCE", 1000, S=9990, tau=tau)["Cases"][-1] for tau in rates]
    assert_allclose(cases, [9396, 7059, 6919, 8722, 8764], atol=0.5)


def test_the_plain_list_keeps_its_size_for_saved_sheets():
    assert [row[0] for row in SIR_FLOWS("All")[13:]] == ["SEIR_OPEN", "ROSS_MACDONALD"]
    assert " ".join(row[0] for row in SIR_FLOWS()[1:]) == (
        "SIR SIS SIR_MASS_ACTION SIRS SEIR SEIRS SIRD SIRV SIR_OPEN SIR_SEASONAL SIR_TREATMENT "
        "SIR_RESISTANCE"
    )


@pytest.mark.parametrize(("preset", "needs"), [row[::2] for row in SIR_FLOWS("all")[1:]])
def test_flow_table_is_the_model_and_the_listed_values_are_just_enough(preset, needs):
    values = [[name, VALUES[name]] for name in needs.split(", ")]
    result = SIR_MODEL(preset, values, 0, 30)
    assert result[0][-1] == "Cases"
    assert SIR_MODEL(SIR_FLOWS(preset.lower()), values, 0, 30) == result
    assert_allclose(numbers(result)[:, 1:-1].sum(axis=1), 3000 if "S_v" in needs else 1000, 1e-7)
    for k, (name, _) in enumerate(values):
        assert f'"{name}"' in SIR_MODEL(preset, values[:k] + values[k + 1 :], 0, 30)
