"""The working of R0, its declarations and the disease-free state, against algebra."""

import math

import pytest

from sir_xl.solver import Model, next_generation
from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL, SIR_MODEL_SUMMARY, SIR_NEXT_GENERATION, SIR_SWEEP
from tests.solver.model.test_groups import grouped
from tests.support.models import INFECTION, RECOVERY, table
from tests.support.results import assert_error, assert_valid

INFECTED, PROTECTED = "infected compartments", "protected compartments"


def working(model, values=(), **more):
    rows = SIR_NEXT_GENERATION(model, table(**dict(values), **more))
    assert_valid(rows)
    return dict(rows)


def assert_working(model, values, expected):
    found = working(model, values)
    for name, value in expected.items():
        assert found[name] == (value if isinstance(value, str) else pytest.approx(value, 1e-9, 0))


def test_the_rows():
    assert SIR_NEXT_GENERATION("SIRV", table(S=690, V=300, nu=0)) == [
        ["item", "value"],
        ["r0", pytest.approx(3)],
        ["r_control", pytest.approx(2.1)],
        ["infected", "I"],
        ["protected", "V"],
        ["disease-free S", 700],
        ["disease-free I", 0],
        ["disease-free R", 0],
        ["disease-free V", 300],
        ["new infection", "S to I: beta*S*I/N"],
    ]


@pytest.mark.parametrize(
    ("letter", "rows"),
    [("F", [[0, 0.3], [0, 0]]), ("V", [[0.2, 0], [-0.2, 0.1]]), ("K", [[3, 3], [0, 0]])],
)
def test_the_matrices(letter, rows):
    header, *body = SIR_NEXT_GENERATION("SEIR", table(E=0, sigma=0.2), letter.lower())
    assert header == [letter, "E", "I"]
    assert [row[1:] for row in body] == [pytest.approx(row) for row in rows]


def test_from_python_with_rates_as_at_t_start():
    model = Model("SIR", dict(table(beta="IF(t<10,0,0.5)")))
    assert [next_generation(model, t).r0 for t in (0, 20)] == [0, pytest.approx(5)]
    assert next_generation(model, 20).matrices["F"]["I"] == pytest.approx([0.5])


def test_r_control_is_a_metric_by_name_only():
    values = table(S=690, V=300, nu=0)
    assert SIR_MODEL_SUMMARY("SIRV", values, 0, 1, "R control") == pytest.approx(2.1)
    assert "r_control" not in dict(SIR_MODEL_SUMMARY("SIRV", values, 0, 1))
    assert SIR_SWEEP("SIRV", values, 0, 1, "r_control", "nu", [[0, 1e-9]]) == [
        [pytest.approx(2.1), 0]
    ]


def with_s(change):
    return [f"S' = {change} - b*S*I", "I' = b*S*I - gamma*I", "R' = gamma*I"]


@pytest.mark.parametrize(
    ("change", "size"),
    [
        ("20 - 0.01*S", 2000),
        ("1E+9 - 0.01*S", 1e11),
        ("1E-6*(7 - S)", 7),
        ("S*(1 - S/2000)", 2000),
        ("S*(1 - S/1E+10)", 1e10),
        ("S*(S/900 - 1)*(1 - S/5000)", 5000),
        ("3*S*EXP(-S/100) - S", 100 * math.log(3)),
        ("30*S*EXP(-S/5000) - S", 5000 * math.log(30)),
        # These grow without limit or die out, and so keep their size.
        ("0.1*S", 1000),
        ("5", 1000),
        ("5 + 0.1*S", 1000),
        ("-0.1*S", 1000),
        ("S*(S/1100 - 1)*(1 - S/5000)", 1000),
    ],
)
def test_what_sets_the_size(change, size):
    values = {"b": 1e-4, INFECTED: "I"}
    assert_working(with_s(change), values, {"disease-free S": size, "r0": size * 1e-3})


@pytest.mark.parametrize("rate", ["nu*S", "MIN(5,10*S)", "IF(S>0,5,0)", "5*(S>0)", "5"])
def test_vaccination_for_ever_protects_everybody(rate):
    model, expected = [INFECTION, RECOVERY, ["S", "X", rate]], {"r0": 3, "r_control": 0}
    assert_working(model, {"X": 0, "nu": 0.01}, expected | {"disease-free X": 1000})


def test_a_population_that_dies_out_tends_to_the_shares_of_its_slowest_mode():
    model = [INFECTION, RECOVERY, ["S", "X", "0.01*S"], ["X", "S", "0.03*X"]]
    model += [[name, None, f"0.5*{name}"] for name in "SX"]
    assert_working(model, {"X": 0}, {"disease-free S": 750, "r0": 3, "r_control": 2.25})


def test_mosquitoes_may_follow_the_number_of_people():
    model = ["S' = -S*Y/(S+I) + I", "I' = S*Y/(S+I) - I", "Y' = X*I/(S+I) - Y"]
    model.append("X' = 9*(S+I) - X*I/(S+I) - X")
    assert_working(
        model, {"X": 1, "Y": 0}, {"disease-free S": 1000, "disease-free X": 9000, "r0": 3}
    )


def test_larvae_are_not_protected_mosquitoes():
    """Without infection, A is 100 (1 - 0.3 * 0.1 / (0.2 * 2)), and X is 2 A."""
    model = [["S", "I", "S*Y/(S+I)"], ["I", "S", "I"], ["X", "Y", "X*I/(S+I)"], ["A", "X", "0.2*A"]]
    model += [[None, "A", "2*(X+Y)*(1-A/100)"], *([k, None, f"0.1*{k}"] for k in "AXY")]
    expected = {"infected": "I, Y", "protected": "none", "r0": math.sqrt(185 / 1000 / 0.1)}
    assert_working(model, {"A": 1, "X": 1, "Y": 0}, expected)


def test_the_dead_are_not_protected():
    model = [[None, "S", "20"], ["S", "I", "1E-4*S*I"], ["S", "D", "0.01*S"], ["I", "D", "0.1*I"]]
    assert_working(model, {"D": 0}, {"r0": 2, "protected": "none", "disease-free D": "n/a"})


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("cells", "virus", "r0"),
    [("- b*x*v", "", 8), ("", "", 8), ("- 2*b*x*v", "", 8), ("- b*x*v", "- b*x*v", 40 / 5.2)],
)
def test_cells_and_virus_may_lose_what_is_gained_or_not(cells, virus, r0, order):
    model = [f"x' = 1E5 - 0.1*x {cells}", "y' = b*x*v - 0.5*y", f"v' = 100*y - 5*v {virus}"]
    assert_working(model[::order], {"x": 1, "y": 0, "v": 1, "b": 2e-7}, {"r0": r0})


def test_an_immune_response_is_not_there_without_infection():
    model = ["x' = -b*x*y", "y' = b*x*y - y - y*z", "z' = 0.3*y*z - 0.1*z"]
    expected = {"infected": "y", "r0": 2, "disease-free z": 0}
    assert_working(model, {"x": 1990, "y": 10, "z": 50, "b": 1e-3}, expected)


@pytest.mark.parametrize(
    "rate",
    [
        "IF(I>0,beta*S*I/N,0)",
        "(I>0)*beta*S*I/N",
        "beta*S/(N/I)",
        "beta*S*SQRT(I^2)/N",
        "beta*S*(1-(S+R)/N)",
        "S*(1-1/(1+beta*I/N))",
        "S*(1-(1+beta*I/N/2)^-2)",
        "EXP(LN(beta)+LN(S)+LN(I)-LN(N))",
    ],
)
def test_the_rate_of_infection_may_be_written_in_any_way(rate):
    assert working([["S", "I", rate], RECOVERY])["r0"] == pytest.approx(3)


@pytest.mark.parametrize("factor", ["/(1+0.1*I)", "*(1+0.1*I)^-1", "*(1-I/20)", "*0.5^(I/10)"])
def test_r_effective_is_per_case(factor):
    model = [["S", "I", f"beta*S*I/N{factor}"], RECOVERY]
    assert SIR_MODEL_SUMMARY(model, table(), 0, 1, "r_effective") == pytest.approx(2.97 / 2)


def born_into(name):
    model = ["S' = 6 - beta*S*I/N - mu*S", "I' = beta*S*I/N - gamma*I", f"{name}' = 4 - mu*{name}"]
    return model, {name: 0, "mu": 0.01}


HOSTS = ["{0}' = {0}*(1-{0}/2000) - 1E-4*{0}*{1}", "{1}' = 1E-4*{0}*{1} - gamma*{1}"]


def imitated(name):
    return [INFECTION, RECOVERY, ["S", name, f"0.6*S*{name}/N"], [name, "S", f"0.1*{name}"]], {
        name: 1
    }


@pytest.mark.parametrize(
    ("model", "values", "r0", "declaration", "otherwise"),
    [
        (*born_into("V"), 3, {PROTECTED: "none"}, 1.8),
        (*born_into("Q"), 1.8, {PROTECTED: "Q"}, 3),
        (*imitated("V"), 3, {INFECTED: "I and V"}, 6),
        ([line.format("S", "Y") for line in HOSTS], {"Y": 1}, 2, {INFECTED: "none"}, "n/a"),
    ],
)
def test_a_tie_is_reported_and_a_declaration_settles_it(model, values, r0, declaration, otherwise):
    assumed, declared = working(model, values), working(model, values | declaration)
    assert [assumed["r0"], declared["r0"]] == pytest.approx([r0, otherwise])
    assert ("assumed" in assumed, "assumed" in declared) == (True, False)


@pytest.mark.parametrize("declaration", [{INFECTED: "I"}, {PROTECTED: "Z"}])
def test_imitation_may_be_declared_under_any_name(declaration):
    model, values = imitated("Z")
    assert working(model, values)["r0"] == pytest.approx(6)
    assert_working(model, values | declaration, {"r0": 3, "r_control": 0.5, "protected": "Z"})


def test_the_row_that_n_a_asks_for_mends_it():
    model, values = [line.format("X", "Y") for line in HOSTS], {"X": 5, "Y": 1}
    assert INFECTED in working(model, values)["no r0"]
    assert_working(model, values | {"Infected_compartments:": "y"}, {"r0": 2})


def test_the_immune_of_the_start_may_be_declared_protected():
    assert_working("SIR", {"S": 690, "R": 300, PROTECTED: "R"}, {"r0": 3, "r_control": 2.1})


def test_declarations_take_plain_names_with_groups():
    values = grouped(R=[2000, 5000, 3000], **{PROTECTED: "R"})
    found = dict(SIR_NEXT_GENERATION("SIR", values))
    assert found["r_control"] == pytest.approx(found["r0"] / 2)
    assert [found["disease-free R"], found["disease-free R_old"]] == [10_000, 3000]


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({INFECTED: "E, J"}, ['"J"', "S, E, I, R"]),
        ({PROTECTED: "Cases"}, ['"Cases"', "S, E, I, R"]),
        ({PROTECTED: 3}, ['"3"', "S, E, I, R"]),
        ({INFECTED: "E, I", PROTECTED: "I"}, ["in both"]),
    ],
)
def test_a_bad_declaration_is_an_error_only_where_it_is_needed(declared, words):
    values = table(E=0, sigma=0.2, **declared)
    assert_error(SIR_NEXT_GENERATION("SEIR", values), *words)
    assert_error(SIR_MODEL_SUMMARY("SEIR", values, 0, 1), *words)
    assert_error(SIR_SWEEP("SEIR", values, 0, 1, "r0", "beta", [1, 2]), *words)
    assert words[0] in dict(SIR_EXPLAIN("SEIR", values))["no r0"]
    assert_valid(SIR_MODEL("SEIR", values, 0, 1))


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        ([INFECTION, RECOVERY, [None, "I", "2"]], {}, "no disease-free state"),
        ([INFECTION], {}, "never end"),
        ([["S", "I", "S*SQRT(I)"], RECOVERY], {}, "infinitely fast"),
        ([RECOVERY], {}, "No flow passes on"),
        ("SEIR", {"E": 0, "sigma": 1, INFECTED: "I"}, "on their way"),
        ("SIR", {PROTECTED: "S"}, "Take the susceptible out"),
    ],
)
def test_the_working_says_why_there_is_no_r0(model, values, words):
    found = working(model, values)
    assert [found["r0"], found["r_control"]] == ["n/a", "n/a"]
    assert words in found["no r0"]
    assert INFECTED in found["no r0"] or PROTECTED in found["no r0"]
    matrix = SIR_NEXT_GENERATION(model, table(**values), "K")
    assert matrix == [["K", "n/a"], ["no r0", found["no r0"]]]


@pytest.mark.parametrize("order", [1, -1])
def test_logistic_cells_and_the_virus_that_they_absorb(order):
    """Without infection T is 1000, the root of 10 + 0.01 T - T^2 / 50000."""
    model = ["V' = 300*A - k*V*T - 2*V", "A' = k*V*T - 0.25*A"]
    model.append("T' = 10 - 0.02*T + 0.03*T*(1-(T+A)/1500) - k*V*T")
    values = {"T": 600, "A": 0, "V": 1, "k": 2e-5}
    assert_working(model[::order], values, {"r0": 0.02 * 300 / 0.25 / 2.02})


def test_negative_parts_of_a_force_of_infection_are_not_recovery():
    """F is [[0.3 - 0.1, 0.3 - 0.1], [0.1, 0.1]], and V is gamma."""
    force = "(beta*(I+J) - c*(I+J))/1000"
    model = [f"S' = -S*{force}", f"I' = S*{force} - gamma*I"]
    model += ["X' = -c*X*(I+J)/1000", "J' = c*X*(I+J)/1000 - gamma*J"]
    assert_working(model, {"X": 1000, "J": 0, "c": 0.1}, {"r0": 3})


def test_what_only_cases_stimulate_is_not_infected():
    model = ["x' = 1 - 0.1*x - x*y", "y' = x*y - 2*y", "w' = c*x*y*w - 0.1*w"]
    assert_working(model, {"x": 1, "y": 1, "w": 1, "c": 0.1}, {"infected": "y", "r0": 5})


def test_the_working_says_when_a_class_with_its_own_cases_is_taken_as_protected():
    model = [["S", "I", "beta*S*(I+J)/N"], ["X", "J", "0.5*beta*X*(I+J)/N"], ["S", "X", "0.1*S"]]
    model += [RECOVERY, ["J", "R", "gamma*J"]]
    assert "X is taken to be protected" in working(model, X=0, J=0)["assumed"]
    assert_working(model, {"X": 0, "J": 0, PROTECTED: "none"}, {"r0": 1.5})
