"""R0 where hosts or vectors breed, and where their young are born infected. Expected by algebra."""

import math

import pytest

from sir_xl.udfs import (
    SIR_EXPLAIN,
    SIR_MODEL_SUMMARY,
    SIR_NEXT_GENERATION,
    SIR_SENSITIVITY,
    SIR_SWEEP,
)
from tests.support.results import assert_error, assert_valid

INFECTED, BIRTHS = "infected compartments", "infected births"


def values_for(model, values):
    """Each compartment starts at 10, unless `values` says otherwise."""
    return [list(row) for row in ({line.split("'")[0]: 10 for line in model} | values).items()]


def working(model, values):
    rows = SIR_NEXT_GENERATION(model, values_for(model, values))
    assert_valid(rows)
    return dict(rows)


def notes_on_r0(model, values):
    rows = SIR_EXPLAIN(model, values_for(model, values))
    assert_valid(rows)
    return [text for item, text in rows if item == "note" and text.startswith("For r0")]


# After a dengue model of community participation and temephos.
PEOPLE = ["Sh' = m*(H-Sh) - p*Sh*Iv/H", "Ih' = p*Sh*Iv/H - (g+m)*Ih"]
YOUNG = ["E' = f*(1-E/KE)*(Sv+Iv) - (h+de)*E", "L' = h*E*(1-L/KL) - (s+dl)*L"]
ADULTS = ["Sv' = s*L - q*Sv*Ih/H - d*Sv", "Iv' = q*Sv*Ih/H - d*Iv"]
DENGUE = PEOPLE + YOUNG + ADULTS
RATES = {"H": 1e4, "m": 4e-5, "p": 0.2, "q": 0.2, "g": 0.15, "d": 0.1, "f": 3}
RATES |= {"KE": 2e4, "KL": 1e4, "h": 0.5, "s": 0.2, "de": 0.2, "dl": 0.2}


def dengue_r0(f=3):
    """At rest Sv = 2 L, 1/E = 1/KE + 0.7/(2 f L), and 1/L = 1/KL + 0.8/E."""
    larvae = (1 - 0.28 / f) / (1 / 1e4 + 0.8 / 2e4)
    return math.sqrt(0.2 * 0.2 * 2 * larvae / 1e4 / 0.15004 / 0.1)


@pytest.mark.parametrize(
    "model",
    [
        DENGUE,
        DENGUE[::-1],
        ["Ih' = p*(H-Ih)*Iv/H - (g+m)*Ih", *YOUNG, *ADULTS],
        [
            *PEOPLE,
            *(line.replace("(Sv+Iv)", "A") for line in YOUNG),
            "A' = s*L - d*A",
            "Iv' = q*(A-Iv)*Ih/H - d*Iv",
        ],
    ],
)
def test_crowded_eggs_and_larvae_are_no_infection(model):
    found = working(model, RATES)
    assert found["r0"] == pytest.approx(dengue_r0()) == pytest.approx(1.858238)
    assert set(found["infected"].split(", ")) == {"Ih", "Iv"}
    assert found["disease-free L"] == pytest.approx(6476.190476)


def test_sweeps_and_elasticities_agree():
    values = values_for(DENGUE, RATES)
    assert SIR_MODEL_SUMMARY(DENGUE, values, 0, 1, "r0") == pytest.approx(dengue_r0())
    swept = SIR_SWEEP(DENGUE, values, 0, 1, "r0", "f", [[1, 3, 9]])
    assert swept[0] == pytest.approx([dengue_r0(f) for f in (1, 3, 9)])
    for name, elasticity in (("p", 0.5), ("f", 0.14 / (3 - 0.28))):
        rows = SIR_SENSITIVITY(DENGUE, values, 0, 1, "r0", "elasticity", name)
        assert rows[1][2] == pytest.approx(elasticity, rel=1e-5)


# After Qu, Xue and Hyman (2018), on Wolbachia. R0 is v*fw*du/(fu*dw).
SYMBIONT = {"fu": 4, "fw": 3, "K": 1000, "g": 0.1, "d": 0.05, "du": 0.1, "dw": 0.125, "v": 0.9}
ROOM = "(1-(Ju+Jw)/K)"


def symbiont(wild="(fu*Mu+(1-v)*fw*Mw)", carriers="v*fw*Mw", room=ROOM, deaths="d"):
    young = [f"Ju' = {wild}*{room} - (g+{deaths})*Ju", f"Jw' = {carriers}*{room} - (g+{deaths})*Jw"]
    return [*young, "Mu' = g*Ju - du*Mu", "Mw' = g*Jw - dw*Mw"]


MATING = [
    f"Ju' = (fu*Pu+(1-v)*fw*Pw)*{ROOM} - (g+d)*Ju",
    f"Jw' = v*fw*Pw*{ROOM} - (g+d)*Jw",
    "Fu' = g*Ju/2 - (s+du)*Fu",
    "Fw' = g*Jw/2 - (s+dw)*Fw",
    "Pu' = s*Fu*Mu/(Mu+Mw) - du*Pu",
    "Pw' = s*Fw - dw*Pw",
    "Mu' = g*Ju/2 - d*Mu",
    "Mw' = g*Jw/2 - d*Mw",
]


@pytest.mark.parametrize(
    ("model", "values", "r0"),
    [
        (symbiont(), {}, 0.54),
        (symbiont(), {"Ju": 0, "Mu": 0}, 0.54),
        (symbiont(), {"v": 1}, 0.6),
        (symbiont(room="EXP(-(Ju+Jw)/K)"), {}, 0.54),
        (symbiont("fu*Mu*(1-v*Mw/(Mu+Mw))", "fw*Mw"), {}, 0.6),
        (symbiont(room="1", deaths="d+(Ju+Jw)/K"), {}, 0.54),
        (symbiont(room="(1-(Mu+Mw)/K)"), {}, 0.54),
        ([symbiont(room="(1-Ju/K)")[0], *symbiont(room="(1-Jw/K)")[1:]], {}, 14.4),
        (MATING, {"s": 1}, 0.54 * 1.1 / 1.125),
        (
            ["U' = fu*U + (1-v)*fw*W - (du+(U+W)/K)*U", "W' = v*fw*W - (dw+(U+W)/K)*W"],
            {},
            2.7 / (0.125 + 3.9),
        ),
    ],
)
def test_a_symbiont_invades_a_population_that_is_there(model, values, r0):
    assert working(model, SYMBIONT | values)["r0"] == pytest.approx(r0)


@pytest.mark.parametrize(
    ("model", "r0"),
    [(symbiont("fu*Mu", "fw*Mw"), 0.6), (symbiont("fu*Mu", "fw*Mw", "1", "d+(Ju+Jw)/K"), 0.6)],
)
def test_where_the_infected_line_is_unclear_the_row_that_is_named_mends_it(model, r0):
    found = working(model, SYMBIONT)
    assert found["r0"] == "n/a"
    assert INFECTED in found["no r0"]
    assert working(model, SYMBIONT | {INFECTED: "Jw, Mw"})["r0"] == pytest.approx(r0)


def test_there_is_no_r0_where_the_hosts_die_out():
    assert "hosts die out" in working(symbiont(), SYMBIONT | {"fu": 0.1})["no r0"]
    swept = SIR_SWEEP(symbiont(), values_for(symbiont(), SYMBIONT), 0, 1, "r0", "fu", [[0.1, 4]])
    assert swept == [["n/a", pytest.approx(0.54)]]


@pytest.mark.parametrize(
    ("model", "r0"),
    [
        (["S' = -0.01*S*I", "I' = 0.01*S*I - 0.1*I", "R' = 0.1*I"], 3),
        (["I' = 0.3*I*(1-I/100) - 0.1*I"], 3),
        (["E' = 0.3*I*(1-(E+I)/100) - 0.2*E", "I' = 0.2*E - 0.1*I"], 3),
        (["x' = 0.9*y*(1-x/100) - 0.1*x", "y' = 0.2*x*(1-y/100) - 0.2*y"], 3),
        (["A' = (0.2*A+0.1*B)*(1-A/100) - 0.1*A", "B' = 0.3*B*(1-B/100) - 0.1*B"], 3),
    ],
)
def test_a_plain_model_does_not_trip_the_check(model, r0):
    assert working(model, {})["r0"] == pytest.approx(r0)
    assert notes_on_r0(model, {}) == []


def test_two_strains_without_susceptibles_stay_strains_and_get_a_note():
    model = ["A' = 0.3*A*(1-(A+B)/100) - 0.1*A", "B' = 0.4*B*(1-(A+B)/100) - 0.1*B"]
    assert working(model, {})["r0"] == pytest.approx(4)
    assert INFECTED in notes_on_r0(model, {})[0]
    assert working(model, {INFECTED: "B"})["r0"] == pytest.approx(4 / 3)


def test_the_whole_population_may_be_a_compartment():
    model = ["H' = 0.1*H*(1-H/100) - 0.1*I", "I' = 0.03*I*(H-I) - 0.3*I"]
    assert working(model, {"H": 50})["r0"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("model", "r0"),
    [
        (
            [
                "S' = S*(1-(S+I)/100) - 0.02*S*I - 0.01*S*P",
                "I' = 0.02*S*I - 0.2*I - 0.01*I*P",
                "J' = 0.005*(S+I)*P - 0.5*J",
                "P' = 0.4*J - 0.2*P",
            ],
            1 / 0.7,
        ),
        (
            [
                "X' = X*(1-X/100) - 0.01*X*(P+Q)",
                "J' = 0.005*X*(P+Q) - 0.5*J",
                "P' = 0.4*J - 0.2*P - 0.02*P*Q",
                "Q' = 0.02*P*Q - 0.4*Q",
            ],
            2.5,
        ),
    ],
)
def test_a_predator_with_young_is_there_without_infection(model, r0):
    """At rest there are 50 prey and 50 grown predators."""
    found = working(model, {})
    assert [found["r0"], found["disease-free P"]] == pytest.approx([r0, 50])


# After Chitnis, Hyman and Manore (2013), on Rift Valley fever. With no infected eggs R0^2 is 5.
FEVER = [*PEOPLE, "Sv' = d*M - v*d*Iv - q*Sv*Ih/H - d*Sv", "Iv' = v*d*Iv + q*Sv*Ih/H - d*Iv"]
EGGS = {"H": 1000, "M": 5000, "m": 0.001, "p": 0.1, "q": 0.2, "g": 0.199, "d": 0.1, "v": 0.2}


def test_infected_births_get_a_note_and_either_answer_settles_it():
    assert working(FEVER, EGGS)["r0"] == pytest.approx(2.5)
    (note,) = notes_on_r0(FEVER, EGGS)
    for answer, r0 in (("new infections", 0.1 + math.sqrt(5.01)), ("not new infections", 2.5)):
        assert f'"{BIRTHS}"' in note
        assert f'"{answer}"' in note
        assert working(FEVER, EGGS | {BIRTHS: answer})["r0"] == pytest.approx(r0)
        assert notes_on_r0(FEVER, EGGS | {BIRTHS: answer}) == []
    assert notes_on_r0(FEVER, EGGS | {"v": 0}) == []


def test_the_working_lists_the_births_and_a_sweep_counts_them():
    values = values_for(FEVER, EGGS | {"Infected_births": "New infection"})
    assert ["new infection", "birth to Iv: v*d*Iv"] in SIR_NEXT_GENERATION(FEVER, values)
    swept = SIR_SWEEP(FEVER, values, 0, 1, "r0", "v", [[0, 1]])
    assert swept[0] == pytest.approx([math.sqrt(5), 0.5 + math.sqrt(5.25)])


def test_births_that_balance_deaths_may_be_into_an_earlier_stage():
    """After Li, Smith and Wang (2001). F has one row: p*b and beta + q*b."""
    model = ["S' = b - 0.5*S*I - p*b*E - q*b*I - b*S", "I' = e*E - (g+b)*I"]
    model.append("E' = 0.5*S*I + p*b*E + q*b*I - (e+b)*E")
    values = {"b": 0.1, "p": 0.1, "q": 0.2, "e": 0.2, "g": 0.2, BIRTHS: "new infections"}
    assert working(model, values)["r0"] == pytest.approx(0.01 / 0.3 + 0.52 * 0.2 / 0.09)


@pytest.mark.parametrize("declared", [{}, {INFECTED: "Ih, Ei, Li, Iv"}])
def test_infected_eggs_count_when_they_are_laid_and_not_again_when_they_hatch(declared):
    model = [
        *PEOPLE,
        "E' = f*(1-(E+Ei)/KE)*(Sv+(1-v)*Iv) - (h+de)*E",
        "Ei' = v*f*(1-(E+Ei)/KE)*Iv - (h+de)*Ei",
        "L' = h*E*(1-(L+Li)/KL) - (s+dl)*L",
        "Li' = h*Ei*(1-(L+Li)/KL) - (s+dl)*Li",
        ADULTS[0],
        ADULTS[1] + " + s*Li",
    ]
    values = RATES | {"v": 0.2} | declared
    assert working(model, values)["r0"] == pytest.approx(dengue_r0() / math.sqrt(0.8))
    found = working(model, values | {BIRTHS: "new infections"})
    assert found["r0"] == pytest.approx(0.1 + math.sqrt(0.01 + dengue_r0() ** 2))


def test_shedding_and_the_growth_of_a_reservoir_are_no_births():
    model = ["S' = -0.01*S*W", "I' = 0.01*S*W - 0.1*I", "W' = 2*I + a*W - c*W", "R' = 0.1*I"]
    values = {"a": 1, "c": 3, BIRTHS: "new infections"}
    assert working(model, values)["r0"] == pytest.approx(3)
    assert "changes nothing" in notes_on_r0(model, values)[0]


@pytest.mark.parametrize(
    ("model", "values", "r0"),
    [
        (FEVER, EGGS | {"v": 1.5}, 0.75 + math.sqrt(5.5625)),
        (symbiont(), SYMBIONT | {BIRTHS: "not new infections"}, 0.54),
    ],
)
def test_where_births_alone_keep_it_going_they_must_count(model, values, r0):
    assert f'"{BIRTHS}"' in working(model, values)["no r0"]
    assert working(model, values | {BIRTHS: "new infections"})["r0"] == pytest.approx(r0)


@pytest.mark.parametrize("answer", ["Iv", 1])
def test_another_answer_is_refused(answer):
    rows = SIR_NEXT_GENERATION(FEVER, values_for(FEVER, EGGS | {BIRTHS: answer}))
    assert_error(rows, BIRTHS, '"new infections"')


@pytest.mark.parametrize(
    ("model", "values", "declaration"),
    [
        (DENGUE, RATES, {INFECTED: "Ih, Iv"}),
        (["S' = S*(1-S/200) - 0.01*S*Y", "Y' = 0.01*S*Y - Y"], {}, {INFECTED: "Y"}),
        (
            ["S' = 6 - 0.01*S*I - 0.01*S", "I' = 0.01*S*I - I", "V' = 4 - 0.01*V"],
            {},
            {"protected compartments": "V"},
        ),
    ],
)
def test_what_was_assumed_is_a_note_with_the_row_that_settles_it(model, values, declaration):
    (note,) = notes_on_r0(model, values)
    assert working(model, values)["assumed"] in note
    assert f'"{next(iter(declaration))}"' in note
    assert note not in notes_on_r0(model, values | declaration)
