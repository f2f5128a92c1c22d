"""Groups. The figures are from R: deSolve at rtol 1e-13, eigen, and the finalsize package."""

import numpy as np
import pytest

from sir_xl.solver import Model, solve_model
from sir_xl.udfs import (
    SIR_EXPLAIN,
    SIR_FLOWS,
    SIR_MODEL,
    SIR_MODEL_FIT,
    SIR_MODEL_SUMMARY,
    SIR_SWEEP,
)
from tests.solver.model.test_presets import VALUES
from tests.support.models import INFECTION, RECOVERY, assert_ends, last, random_epidemic, table
from tests.support.results import assert_error, columns

GROUPS = ["young", "adult", "old"]
CONTACTS = np.array([[10, 5, 1.5], [2, 8, 1.8], [1, 3, 4]])
PEOPLE = {"S": [1990, 5000, 3000], "I": [10, 0, 0], "R": [0, 0, 0], "beta": 0.03, "gamma": 0.2}
MIXED = [["S", "I", "beta*S*MIX(I/N)"], RECOVERY]


def grouped(values=PEOPLE, contacts=CONTACTS, groups=GROUPS, way="of", **more):
    rows = [[name, *(x if isinstance(x, list) else [x])] for name, x in (values | more).items()]
    rows += [
        [f"contacts {way} {g}", *row] for g, row in zip(groups, contacts.tolist(), strict=True)
    ]
    return [["name", *groups], *rows]


def run(model="SIR", values=None, t_end=40, changes=None, method=(None, None)):
    return SIR_MODEL(model, values or grouped(), 0, t_end, 2, *method, changes)


def test_totals_come_first_and_final_sizes_are_finalsizes():
    result = run(
        values=grouped(S=[1999.999999, 5000, 3000], I=[1e-6, 0, 0], beta=0.03088236497048439),
        t_end=3000,
    )
    assert result[0][:9] == ["t", "S", "I", "R", "Cases", "S_young", "S_adult", "S_old", "I_young"]
    assert_ends(result, Cases_young=1740.56820506716, Cases_old=1681.0241636255519)


SLOW_OLD = {"gamma": [0.2, 0.2, 0.1]}


@pytest.mark.parametrize(
    ("model", "values", "changes"),
    [
        (MIXED, grouped(**SLOW_OLD), None),
        (MIXED, grouped(contacts=CONTACTS.T, way="with", **SLOW_OLD), None),
        (
            ["S' = -beta S MIX(I/N)", "I' = MIX(I/N) S beta - gamma I", "R' = gamma I"],
            grouped(**SLOW_OLD),
            None,
        ),
        ([["S", "I", "force*S"], RECOVERY], grouped(force="beta*MIX(I/N)", **SLOW_OLD), None),
        ("SIR", grouped(gamma="1/D", D=[5, 5, 10], S="N-I", N=[2000, 5000, 3000], R=0), None),
        ("SIR", grouped(gamma_old=0.1), None),
        ("SIR", grouped(), [[0, "gamma_old", "gamma/2"]]),
        ("SIR", grouped(gamma=[0.4, 0.4, 0.2]), [[0, "gamma", "gamma/2"]]),
        ("SIR", grouped(S=[3980, 10000, 6000], **SLOW_OLD), [[0, "S", "S/2"]]),
        (
            "SIR",
            [["Flu"], *([*[*row, None, None, None][:4], "a note"] for row in grouped(**SLOW_OLD))],
            None,
        ),
    ],
)
def test_each_way_to_say_that_the_old_recover_slowly(model, values, changes):
    assert_ends(run(model, values, changes=changes), S=3788.658178809989, I_old=597.509563272363)


@pytest.mark.parametrize("method", [(None, None), ("RK4", 0.05)])
def test_schools_close(method):
    result = run(t_end=60, changes=[[10, "contacts_young_young", 2]], method=method)
    assert_ends(result, S=4792.489370500737, I_young=72.2366312716137)


def test_r0_is_the_contact_matrixs_eigenvalue_and_sweeps_take_a_groups_names():
    summary = dict(SIR_MODEL_SUMMARY("SIR", grouped(), 0, 100))
    assert [summary["infected"], summary["r0"]] == ["I", pytest.approx(1.9428563860748551)]
    tries = [0.1, 0.2, 0.3, 0.4]
    swept = SIR_SWEEP("SIR", grouped(), 0, 40, "final I_old", "gamma_old", tries)
    assert swept[0] == [pytest.approx(597.509563272363, rel=1e-5)]
    ratios = SIR_SWEEP("SIR", grouped(beta="R0*gamma", R0=1), 0, 40, "r0", "beta", [0.03, 0.06])
    assert np.ravel(ratios) == pytest.approx([summary["r0"], 2 * summary["r0"]])


def test_a_fit_takes_totals_and_a_groups_names():
    curves = columns(SIR_MODEL("SIR", grouped(**SLOW_OLD), 0, 80, 17))
    data = [
        ["t", "I", "new Cases_old"],
        *zip(curves["t"], curves["I"], np.diff(curves["Cases_old"], prepend=0), strict=True),
    ]
    fit = SIR_MODEL_FIT("SIR", grouped(beta=0.02), data, "beta, gamma_old")
    assert [row[1] for row in fit[1:3]] == pytest.approx([0.03, 0.1], rel=1e-5)


def halves(values, scaled):
    return {name: [value / 2] * 2 if name in scaled else value for name, value in values.items()}


@pytest.mark.parametrize("preset", [row[0] for row in SIR_FLOWS("all")[1:]])
def test_identical_groups_give_each_presets_totals(preset):
    is_mass_action = preset == "SIR_MASS_ACTION"
    values = VALUES | {"beta": 3e-4 if is_mass_action else 0.3}
    contacts = np.array([[0.7, 0.3], [0.3, 0.7]]) * (1 + is_mass_action)
    two = grouped(halves(values, ["S", "I", "S_v", "B"]), contacts, ["one", "two"])
    whole = last(run(preset, table(values)))
    assert_ends(run(preset, two), **whole)
    assert_ends(run(SIR_EXPLAIN(preset, two), two), **whole)
    r0 = [SIR_MODEL_SUMMARY(preset, given, 0, 1, "r0") for given in (two, table(values))]
    assert r0[0] == pytest.approx(r0[1])


@pytest.mark.parametrize("seed", range(10))
def test_groups_without_contact_have_separate_outbreaks(seed):
    model = random_epidemic(seed)
    model.flows[0][2] = model.flows[0][2].replace("beta*S*", "beta*S*MIX(") + ")"
    own = [model.values | {"beta": beta, "S": size} for beta, size in ((0.4, 500), (0.9, 7e4))]
    values = {name: [one[name] for one in own] for name in model.values}
    together = run(model.flows, grouped(values, np.eye(2), ["0-19", "20+"]), 100)
    for group, one in zip(["0-19", "20+"], own, strict=True):
        alone = last(run(model.flows, table(one), 100))
        assert_ends(together, **{f"{name}_{group}": alone[name] for name in alone if name != "t"})


def test_from_python():
    values = {
        name: dict(zip(GROUPS, x, strict=True)) if isinstance(x, list) else x
        for name, x in (PEOPLE | SLOW_OLD).items()
    }
    values |= {
        f"contacts of {g}": dict(zip(GROUPS, row, strict=True))
        for g, row in zip(GROUPS, CONTACTS, strict=True)
    }
    assert solve_model(Model("SIR", values), 0, 40)["I_old"][-1] == pytest.approx(597.509563272363)


def test_the_largest_model():
    names = [f"X{k}" for k in range(9)]
    lines = [
        "S' = -S*MIX(X8/N)",
        "X0' = S*MIX(X8/N) - X0",
        *(f"X{k + 1}' = X{k} - X{k + 1}" for k in range(8)),
    ]
    values = {"S": [99] * 20, **dict.fromkeys(names, 0), "X8": [1] * 20}
    result = run(lines, grouped(values, np.full((20, 20), 0.1), [f"g{k}" for k in range(20)]), 20)
    lines = [line.replace("MIX", "2*MIX") for line in lines]
    assert_ends(result, S=20 * last(run(lines, table(values, S=99, X8=1), 20))["S"])


def test_only_lopsided_contacts_get_a_note():
    assert "note" not in dict(SIR_EXPLAIN("SIR", grouped()))
    assert "reciprocal" in dict(SIR_EXPLAIN("SIR", grouped(way="with")))["note"]


def test_without_contacts_further_columns_are_notes():
    assert run(values=grouped()[:-3])[0] == ["t", "S", "I", "R", "Cases"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": [INFECTION, RECOVERY]}, ["MIX(I/N)"]),
        ({"values": grouped(I=10)}, ['"I"', "one group only"]),
        ({"values": grouped(gamma=[0.2, 0.1])}, ['"gamma"', "no value for old"]),
        ({"values": grouped(gamma=[None, None, 0.1])}, ['"gamma"', "blank"]),
        ({"values": grouped()[:-1]}, ['"contacts of old"']),
        ({"values": grouped()[1:]}, ["header"]),
        ({"values": [*grouped()[:-1], ["contacts with old", 1, 2, 3]]}, ["one way"]),
        ({"values": grouped(contacts=-CONTACTS)}, ["contacts_", "positive"]),
        ({"values": grouped({"S": 0}, np.eye(21), [f"g{k}" for k in range(21)])}, ["20"]),
        ({"changes": [[5, "I", 10]]}, ["changes row 1", "I_young"]),
    ],
)
def test_errors(arguments, words):
    assert_error(run(**arguments), *words)


def under_second_header(header, groups=GROUPS):
    rows = grouped(groups=groups, **SLOW_OLD)
    return [*rows[:-3], header, *rows[-3:]]


@pytest.mark.parametrize("label", [None, "name", "contacts", "Contact matrix"])
@pytest.mark.parametrize("groups", [GROUPS, [1, 2, 3]])
def test_a_second_header_must_have_the_groups_in_the_same_order(label, groups):
    assert_ends(run(values=under_second_header([label, *groups], groups)), S=3788.658178809989)
    turned = under_second_header([label, *groups[::-1]], groups)
    assert_error(run(values=turned), "row 7", "another order")


def test_a_second_header_that_names_only_some_groups_is_checked_too():
    assert_error(run(values=under_second_header([None, "old", "adults", "kids"])), "another order")


def test_values_that_look_like_numbered_groups_are_no_header():
    values = grouped(groups=[1, 2, 3], gamma="1/D", D=[3, 2, 1])
    assert last(run(values=values))["S"] == last(run(values=grouped(gamma="1/D", D=[3, 2, 1])))["S"]


@pytest.mark.parametrize("heading", ["Total", "sum", "All ages", "Row total"])
def test_a_column_of_totals_is_no_group(heading):
    header, *rows = grouped(**SLOW_OLD)
    rows = [[*[*row, None, None][:4], sum(row[1:])] for row in rows]
    assert_ends(run(values=[[*header, heading], *rows]), S=3788.658178809989)


@pytest.mark.parametrize("empty", [0, 2])
@pytest.mark.parametrize(
    ("model", "has_n"),
    [
        ("SIR", False),
        ("SIR", True),
        ([["S", "I", "beta*S*MIX(I/(S+I+R))"], RECOVERY], False),
        (["S' = -beta*S/N*MIX(I)", "I' = beta*MIX(I)*S/N - gamma*I", "R' = gamma*I"], False),
    ],
)
def test_an_empty_group_gives_the_results_of_the_table_without_it(model, has_n, empty):
    kept = [k for k in range(3) if k != empty]
    people = {"S": np.array([2000, 4990, 3000]), "I": np.array([0, 10, 0])}
    people["S"][empty] = 0
    people |= {"N": people["S"] + people["I"]} if has_n else {}
    three = grouped(**{name: x.tolist() for name, x in people.items()})
    two = grouped(
        PEOPLE | {name: x[kept].tolist() for name, x in people.items()} | {"R": 0},
        CONTACTS[np.ix_(kept, kept)],
        [GROUPS[k] for k in kept],
    )
    found, expected = (dict(SIR_MODEL_SUMMARY(model, one, 0, 200)) for one in (three, two))
    for name in ("r0", "r_effective", "peak I", "final S", "equilibrium S"):
        assert found[name] == pytest.approx(expected[name], rel=1e-6)
    assert "no r0" not in dict(SIR_EXPLAIN(model, three))


@pytest.mark.parametrize(
    ("name", "example"),
    [("gamma", "gamma_young"), ("I", "I_young"), ("contacts", "contacts_young_young")],
)
def test_sweeping_a_name_that_differs_by_group_says_what_to_type(name, example):
    result = SIR_SWEEP("SIR", grouped(**SLOW_OLD), 0, 40, "r0", name, [0.1, 0.2])
    assert_error(result, "differs by group", example)


def test_a_factor_sweeps_every_group_at_once():
    """R0 is inversely proportional to a common gamma."""
    ratios = SIR_SWEEP("SIR", grouped(gamma=["0.2*k"] * 3, k=1), 0, 40, "r0", "k", [1, 2])
    assert np.ravel(ratios) == pytest.approx(1.9428563860748551 / np.array([1, 2]))
