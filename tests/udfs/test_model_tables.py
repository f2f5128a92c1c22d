"""SIR_MODEL's tables, as people type them."""

import datetime as dt

import pytest
from numpy.testing import assert_allclose

from sir_xl.udfs import SIR, SIR_FLOWS, SIR_MODEL, SIR_R0, SIR_SUMMARY
from tests.support.reference import assert_matches, named
from tests.support.results import assert_error, assert_valid, numbers

LOCKDOWN = named("lockdown from day 15 to 45")
FLOWS = [["S", "I", "beta*S*I/N", "Cases"], ["I", "R", "gamma*I", None]]
VALUES = [["S", 990], ["I", 10], ["R", 0], ["beta", 0.3], ["gamma", 0.1]]
CHANGES = [[15, "beta", 0.08], [45, "beta", 0.25]]


def run(flows=FLOWS, values=VALUES, changes=CHANGES, method=None, step=None):
    return SIR_MODEL(flows, values, 0, 120, 7, method, step, changes)


@pytest.mark.parametrize(
    "typed",
    [
        {"flows": " sir "},
        {"flows": [[None] * 4, ["From", "To", "Rate (per day)", "Count as"], *FLOWS]},
        {"flows": [["Von", "Nach", "Formel", None], FLOWS[0], ["", " ", None, None], FLOWS[1]]},
        {
            "flows": [
                [" S", "I\u00a0", "= Beta × s × I / n", "Cases "],
                ["i", "R", "0−−gamma*I", ""],
            ]
        },
        {"flows": FLOWS + [[None] * 4] * 1_000_000},
        {"values": [["Name", "Value"], [None, None], *VALUES, ["unused", 1], ["Notes:", None]]},
        {"values": [[name.swapcase(), f" {value} "] for name, value in VALUES]},
        {"values": [[*row, "a note"] for row in VALUES]},
        {"flows": "the S-I-R model"},
        {"flows": list(zip(*FLOWS, strict=True))},
        {"flows": [["from", "to", "rate", "event"], *FLOWS]},
        {
            "values": [
                ["Parameter", "Lower", "Upper", "Baseline"],
                *([n, 0, 9, v] for n, v in VALUES),
            ]
        },
        {"changes": [["time", "name", "before", "after"], *([t, n, 9, v] for t, n, v in CHANGES)]},
        {"flows": [["Influenza", "1978", None, None], ["-", "-", "people/day", None], *FLOWS]},
        {"flows": [["Infection", None, None, None], FLOWS[0], ["Recovery", *[None] * 3], FLOWS[1]]},
        {"flows": [["count as", "rate", "To", "From"], *(row[::-1] for row in FLOWS)]},
        {
            "flows": [
                ["from", "to", "rate", "notes", "count as"],
                *([*r[:3], "a, b.", r[3]] for r in FLOWS),
            ]
        },
        {
            "flows": [
                ["#", "from", "to", "rate", "count as"],
                *([k, *r] for k, r in enumerate(FLOWS)),
            ]
        },
        {"flows": [[None, *row] for row in FLOWS]},
        {"flows": list(zip(["from", "to", "rate", "count as"], *FLOWS, strict=True))},
        {"values": [["Value", "Name"], *(row[::-1] for row in VALUES)]},
        {"values": [row[::-1] for row in VALUES]},
        {"values": [["What it means", *row] for row in VALUES]},
        {
            "values": [
                ["Parameter", "Symbol", "Unit", "Value"],
                *(["a b", n, "c", v] for n, v in VALUES),
            ]
        },
        {"values": [["Flu", 1978], *VALUES, ["x", "#N/A"], ["x", True], [None, 3], ["y", "(("]]},
        {"values": [[f"{name} =", value] for name, value in VALUES]},
        {"values": [*VALUES[:3], ["beta (per day)", 0.3], ["Recovery rate (γ)", 0.1]]},
        {"values": [["S_0", 990], ["I_0", 10], ["R_0", 0], *VALUES[3:]]},
        {"values": [["S0", 990], ["I₀", 10], ["R(0)", 0], ["R0", 3], *VALUES[3:]]},
        {"values": [["Flu", *[None] * 5], *zip(["name", "value"], *VALUES, strict=True)]},
        {"changes": [["Lockdown", None, None], ["day", None, "per day"], *CHANGES]},
        {"changes": [["Tag", "Größe", "Betrag"], *CHANGES]},
        {"changes": [["name", "value", "time"], *([n, v, t] for t, n, v in CHANGES)]},
        {"changes": list(zip(["time", "name", "value"], *CHANGES, strict=True))},
        {
            "values": [*VALUES, ["shut", 15], ["low", 0.08]],
            "changes": [["shut", "β", "low"], ["3*shut", "beta", "beta + 0.17"]],
        },
        {"values": list(zip(*VALUES, strict=True))},
        {"changes": [["Day", "Name", "Value"], CHANGES[1], [None] * 3, ["15", " BETA", "8%"]]},
    ],
    ids=lambda typed: next(iter(typed)),
)
def test_each_way_of_typing_gives_the_same_curve(typed):
    assert_matches(LOCKDOWN, run(**typed))


@pytest.mark.parametrize("changes", [[[None] * 3] * 4, [["time", "name", "value"]]])
def test_an_empty_table_of_changes_is_none(changes):
    assert run(changes=changes) == run(changes=None)


def test_changes_on_dates():
    start = dt.date(2020, 3, 1)
    changes = [[start + dt.timedelta(day), name, value] for day, name, value in CHANGES]
    table = SIR_MODEL("SIR", VALUES, start, start + dt.timedelta(120), 7, None, None, changes)
    assert_allclose(numbers(table)[:, 1:], [row[1:] for row in LOCKDOWN["rows"]], rtol=1e-6)


def test_n_in_values_replaces_the_total():
    halved = [*VALUES[:3], ["beta", 0.15], VALUES[4]]
    assert_allclose(
        numbers(run(FLOWS, [*VALUES, ["N", 2000]], None)), numbers(run(FLOWS, halved, None))
    )


def test_flows_can_share_a_counter_and_a_counter_can_stand_alone():
    flows = [["-", "X", 2, "In"], [None, "X", "3", "in"], [None, None, "X", "Person days"]]
    table = SIR_MODEL(flows, [["X", 0]], 0, 2, 2)
    assert table[0] == ["t", "X", "In", "Person days"]
    assert table[-1] == pytest.approx([2, 10, 10, 10])


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"flows": "SIER"}, ["model", "did you mean", "SIR_FLOWS"]),
        ({"flows": [["S", "I"]]}, ["model has 2 column", "from, to, rate"]),
        ({"flows": [["from", "to", "rate"]]}, ["model has 0 flows"]),
        ({"flows": [FLOWS[0]] * 201}, ["200"]),
        ({"flows": [["S", "s", "1"]]}, ["model row 1", "the same"]),
        ({"flows": [["S", "t", "1"]]}, ["model row 1", "other than t"]),
        ({"flows": [["S", "=cmd()", "1"]]}, ["model row 1", "one word"]),
        ({"flows": [["S", "I", "1", "I"]]}, ["model row 1 counts as"]),
        ({"flows": [[None] * 4, ["S", "#REF!", "1", None]]}, ["to in model row 2 is #REF!"]),
        ({"flows": [["A", "B", "k*A"], FLOWS[1][:3]]}, ['values has no "A"']),
        (
            {
                "flows": [[None, f"X{k}", 1] for k in range(51)],
                "values": [[f"X{k}", 0] for k in range(51)],
            },
            ["50 compartments"],
        ),
        ({"values": VALUES[:4]}, ['"gamma"', "not in values"]),
        ({"values": VALUES[1:]}, ['values has no "S"']),
        ({"values": [*VALUES, ["beta", 1]]}, ['"beta" is repeated in values row 6']),
        ({"values": [*VALUES[:4], ["gamma", None]]}, ['"gamma" in values is blank']),
        ({"values": [*VALUES[:4], ["gamma", dt.date(2026, 1, 7)]]}, ["values row 5", "=1/7"]),
        ({"values": [["S", -1], *VALUES[1:]]}, ['"S" in values is -1']),
        ({"flows": "SIR", "values": [*VALUES[:4], ["gamma", -1]]}, ['"gamma" in values is -1']),
        (
            {
                "flows": [FLOWS[0], ["I", "R", "r*I", ""]],
                "values": [*VALUES[:2], VALUES[3], ["r", 1]],
            },
            ['values has no "R"'],
        ),
        ({"changes": [[5, "bta", 1]]}, ["changes row 1", 'did you mean "beta"']),
        ({"changes": [[5, "I", "+5"]]}, ["changes row 1", "I + 5"]),
        ({"changes": [[5, "beta", "-50%"]]}, ["changes row 1", "beta*0.5"]),
        ({"changes": [["time", "name", "factor"], [5, "beta", 0.5]]}, ['"factor"', "beta*0.5"]),
        (
            {"changes": [["start", "end", "name", "value"], [5, 9, "beta", 0]]},
            ["sets the value back"],
        ),
        ({"changes": [[5, "beta", 0, 9, "beta", 1]]}, ["changes row 1 holds two"]),
        ({"changes": [["3/15", "beta", 0]]}, ["changes row 1", "date"]),
        ({"values": [*VALUES[:4], ["gamma", "0.1 (0.05)"]]}, ["values row 5", "Enter a number"]),
        (
            {"values": [*VALUES[:4], ["gamma", "0.1 per fortnight"]]},
            ["values row 5", "Enter a number"],
        ),
        ({"values": [*VALUES[:4], ["gamma", "2.18×10−3"]]}, ["2.18E-3"]),
        ({"values": [*VALUES[:4], ["gamma (days)", 10]]}, ['"gamma"', "not in values"]),
        ({"values": [["S", "1.000 - I"], *VALUES[1:]]}, ["1.000", "thousands"]),
        ({"changes": [[5, "r", 1]]}, ["changes row 1", "write R"]),
        ({"changes": [[5, "S", "S-5000"]]}, ["changes row 1", "MIN(S,100)"]),
        ({"changes": [[-5, "S", 1]]}, ["changes row 1", "before t_start"]),
        ({"changes": [["I", "beta", 1]]}, ["changes row 1", "IF in a rate"]),
        ({"changes": [[5, "beta", "0.3*EXP(-t)"]]}, ["changes row 1", "moves with time"]),
        ({"changes": [[5, "S", "9.990"]]}, ["changes row 1", "9990"]),
        ({"changes": [["soon", "betta", "half"]]}, ["changes row 1", "betta"]),
        ({"changes": [[5, "beta", 1], ["later", "masks", "on"]]}, ["changes row 2"]),
        ({"flows": [["Susceptible", "Infected", "new"], FLOWS[1][:3]]}, ["Susceptible"]),
        ({"flows": [["A", "B", "βSI/N"], FLOWS[1][:3]]}, ['values has no "A"']),
        ({"flows": [FLOWS[0], ["I", "R", None, None]]}, ["model row 2 is blank"]),
        ({"flows": [["S", "I", "-beta*S*I/N"]]}, ["model row 1", "drop the minus"]),
        ({"flows": [["S", "I", "beta*S*(-I)/N"]]}, ["model row 1", "drop the minus"]),
        ({"flows": "SIRQ"}, ["not a preset. =SIR_FLOWS"]),
        ({"values": [["S", "9.990"], *VALUES[1:]]}, ["9.990", "9990"]),
        ({"values": [*VALUES[:4], ["gamma", "#DIV/0!"]]}, ["gamma in values row 5 is #DIV/0!"]),
        ({"values": [*VALUES[:4], ["gamma", "slow"]]}, ["values row 5", '"slow"']),
        ({"changes": [[None] * 3, [5, "beta", None]]}, ["changes row 2 is blank"]),
        ({"changes": [[5, "beta", 1], [5, "beta", 2]]}, ["changes row 2", "second value"]),
        ({"method": "euler"}, ["dt is blank"]),
        ({"method": "RK4", "step": 7}, ["timesteps", "t = 20", "dt = 7"]),
        ({"method": "RK4", "step": 1e-9}, ["dt", "5,000,000"]),
    ],
)
def test_errors_say_what_to_change(typed, words):
    assert_error(run(**typed), *words)


def test_an_unknown_preset_has_no_flows():
    assert_error(SIR_FLOWS("SEIRR"), "name", "did you mean")


def test_a_host_may_pass_every_blank_as_zero():
    flows = [FLOWS[0], [0] * 4, ["I", "R", "gamma*I", 0], [0, "R", 0.0, 0], *[[0.0] * 4] * 300]
    values, changes = [*VALUES, *[[0, 0]] * 20_000], [*CHANGES, [0, 0, 0]]
    assert_matches(LOCKDOWN, run(flows, values, changes))
    equations = [["dI/dt = -gamma*I", 0], [0, 0]]
    assert SIR_MODEL(equations, VALUES, 0, 9, [1, 2, 0, 0]) == SIR_MODEL(
        equations[0][0], VALUES, 0, 9, [1, 2]
    )


def test_a_typed_fraction_that_arrives_as_a_plain_number_is_stopped():
    seventh = 46029.0  # 7 January 2026
    for result in (
        run(values=[*VALUES[:4], ["gamma", seventh]]),
        run(changes=[[5, "beta", seventh]]),
        run(method="RK4", step=seventh),
        SIR(990, 10, 0, 0.3, seventh, 0, 50),
        SIR_R0(0.3, seventh),
        SIR_SUMMARY(990, 10, 0, 0.3, [0.1, seventh], "r0"),
    ):
        assert_error(result, "a date (2026-01-07)", "=1/7")


def test_that_many_people_or_births_are_no_date():
    flows = [[None, "S", "B"], ["S", None, "B*S/(1+S)"], ["S", None, "S/N"]]
    assert_valid(run(flows, [["S", 46029], ["B", 46029], ["N", 46029]], None))
