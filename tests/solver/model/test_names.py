"""Letter case, formulas in values, and counters."""

import math

import pytest

from sir_xl.solver import Model
from tests.support.models import INFECTION, PLAIN, RECOVERY, assert_ends, run
from tests.support.results import assert_error


@pytest.mark.parametrize(
    ("infection", "recovery", "values"),
    [
        ("beta*s*i/n", "gamma*i", {}),
        ("beta*S*i/N", "gamma*I", {}),
        ("beta*S*I/n", "gamma*I", {"N": 1000}),
        ("beta*s*i", "gamma*I", {"beta": 0.0003}),
        ("beta*S*I/(S+I+r)", "GAMMA*I", {}),
        ("IF(T<99,beta,0)*S*I/N", "gamma*I", {}),
        ("beta*S*I/N", "r*I", {"r": 0.1}),
        ("beta*s*i/N", "gamma*i", {"S": None, "I": None, "R": None, "s": 990, "i": 10, "r": 0}),
        (
            "(beta+β)*S*I/N",
            "(gamma+Gamma)*I",
            {"beta": 0.1, "β": 0.2, "gamma": 0.04, "Gamma": 0.06},
        ),
        ("e^2*SI*S*I/N", "elapsed*I", {"e": 0.5, "SI": 1.2, "elapsed": 0.1}),
        ("power(1-0)*S*I/N", "log(I)", {"power": 0.3, "log": 0.1}),
    ],
)
def test_plain_spellings_are_forgiven(infection, recovery, values):
    assert_ends(run([["S", "I", infection], ["I", "R", recovery]], **values), S=PLAIN)


@pytest.mark.parametrize(
    ("flow", "name"),
    [
        (["I", "R", "r*I"], "r"),
        (["I", "R", "gamma*r*I"], "r"),
        (["I", "R", "r I"], "r"),
        (["R", "S", "r*R"], "r"),
        (["S", "R", "s"], "s"),
        (["I", "R", "I/T"], "T"),
        (["I", "R", "gamma*EXP(-gamma*T)*I"], "T"),
        (["I", "R", "IF(I>T,1,0)*I"], "T"),
        (["I", "R", "n*gamma*I"], "n"),
        (["I", "R", "I/n"], "n"),
        (["I", "R", "gamma*S*I/(r+I)"], "r"),
        (["I", "R", "(gamma+Gamma)*I"], "Gamma"),
        (["I", "R", "Rt*I"], "Rt"),
        ([None, "S", "B"], "B"),
        ([None, "S", "Lambda"], "Lambda"),
    ],
)
def test_a_forgotten_parameter_turns_into_nothing_else(flow, name):
    flows = [["S", "I", "b*lambda*S*I/N"], RECOVERY, flow]
    assert_error(run(flows, b=1, **{"lambda": 0.3}), f'"{name}"', "model row 3")


@pytest.mark.parametrize("ratio", [{"R0": 3}, {"R_0": 3}, {"R₀": 3}])
def test_the_reproduction_number_is_not_the_initial_r(ratio):
    assert_error(run("SIR", R=None, **ratio), 'values has no "R"', "reproduction number")


@pytest.mark.parametrize(
    "values",
    [
        {"beta": "R0*gamma", "R0": 3},
        {"beta": "R0 γ", "R0": "6/2", "gamma": "1/D", "D": 10},
        {"S": "N - I - R", "N": 1000},
        {"S": "0.99*N", "I": "N - S", "N": 1000},
        {"N": "S + I + R"},
        {"beta": "IF(t<0, 9, 0.3)"},
    ],
)
def test_formulas(values):
    assert_ends(run("SIR", **values), S=PLAIN)


def test_a_formula_holds_at_all_times():
    assert_ends(run([["S", "I", "force*S"], RECOVERY], force="beta*I/N"), S=PLAIN)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"beta": "2*alpha", "alpha": "beta/2"}, ["beta needs alpha needs beta"]),
        ({"S": "N - I"}, ["S needs N needs S"]),
        ({"S": "I - 20"}, ['"S" in values is -10']),
        ({"S": "1/R"}, ['"S" in values divides by zero']),
        ({"beta": "gamma - 1"}, ['"beta" in values is -0.9']),
        ({"beta": "a40", "a0": 1} | {f"a{k + 1}": f"a{k}+a{k}" for k in range(40)}, ["50,000"]),
        ({"beta": "a900", "a0": 1} | {f"a{k + 1}": f"a{k}" for k in range(900)}, ["100 levels"]),
    ],
)
def test_faulty_formulas(values, words):
    assert_error(run("SIR", **values), *words)


@pytest.mark.parametrize("entry", ["Cases", "cases", "Cases(0)"])
def test_a_counter_starts_at_its_entry(entry):
    assert_ends(run("SIR", **{entry: 1000}), Cases=1990 - PLAIN)


def test_a_rate_may_use_a_counter():
    """The figure is from R's deSolve."""
    flows = [["S", "I", "IF(Cases>100,0.05,beta)*S*I/N", "Cases"], [*RECOVERY, None]]
    assert_ends(run(flows, length=150), S=833.6381254571954)


@pytest.mark.parametrize(("rate", "counter"), [("d", "D"), ("deaths", "Deaths")])
def test_a_rate_is_not_the_start_of_the_counter_named_after_it(rate, counter):
    result = run([["I", None, f"{rate}*I", counter]], **{rate: 0.1})
    assert_ends(result, **{counter: 10 - 10 * math.exp(-5)})


def test_a_counter_with_its_own_rates_name_is_refused():
    assert_error(run([[*INFECTION, "beta"]]), "both a value and this flow's total")


@pytest.mark.parametrize("loss", ["-βSI - β S", "-β S - βSI"])
def test_a_name_in_a_long_label_is_known_throughout_its_formula(loss):
    """The reference is the same model with a plain label."""
    lines, people = [f"dS/dt = {loss}", "dI/dt = βSI"], {"S": 9, "I": 1}
    labelled = Model(lines, people | {"β (per day)": 0.1})
    assert labelled.transfers == Model(lines, people | {"β": 0.1}).transfers
