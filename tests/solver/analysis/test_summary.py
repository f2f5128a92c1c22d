"""SIR_MODEL_SUMMARY against closed forms, SIR_SUMMARY, and long or finely sampled runs."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.ode.precise import PreciseSolver
from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL, SIR_MODEL_SUMMARY, SIR_SUMMARY
from tests.solver.model.test_presets import VALUES
from tests.support.models import INFECTION, RECOVERY, last, random_epidemic, table
from tests.support.results import assert_error, assert_valid, columns

each_seed = pytest.mark.parametrize("seed", range(24))


def summary(model, t_end=300, changes=None, start=0, **values):
    rows = SIR_MODEL_SUMMARY(model, table(VALUES, **values), start, start + t_end, None, changes)
    assert_valid(rows)
    assert rows[0] == ["metric", "value"], rows
    return dict(rows[1:])


def assert_metrics(found, expected, rel=1e-6):
    for name, value in expected.items():
        wanted = value if isinstance(value, str) else pytest.approx(value, rel=rel, abs=1e-9)
        assert found[name] == wanted, name


@each_seed
def test_the_sir_preset_is_sir_summary(seed):
    random = np.random.default_rng(seed)
    people, gamma = 10 ** random.uniform(2, 9), random.uniform(0.05, 1)
    state = [people, people * 10 ** random.uniform(-6, -1), people * random.choice([0, 0.7])]
    outbreak = [*state, gamma * random.choice([0.5, 1.3, 2, 6, 15]), gamma]
    closed = dict(SIR_SUMMARY(*outbreak)[1:])
    found = summary(
        "SIR", 900 / gamma, **dict(zip([*"SIR", "beta", "gamma"], outbreak, strict=True))
    )
    same = {name: name for name in list(closed)[:5]}
    same |= {"peak I": "peak_infected", "peak_time I": "peak_time", "final Cases": "new_infections"}
    same |= {"final S": "final_susceptible", "equilibrium S": "final_susceptible"}
    assert_metrics(found, {ours: closed[theirs] for ours, theirs in same.items()})
    assert_metrics(found, {"equilibrium I": 0, "stability": "neutral", "period": "n/a"})


@each_seed
def test_r0_is_above_one_exactly_when_a_tiny_seed_grows_at_the_growth_rate(seed):
    model = random_epidemic(seed)
    values = {name: 1e-90 if value == 10 else value for name, value in model.values.items()}
    values["S"] = 100010
    r0, growth = (
        SIR_MODEL_SUMMARY(model.flows, table(values), 0, 1, m) for m in ("r0", "growth_rate")
    )
    ill = columns(SIR_MODEL(model.flows, table(values), 0, 240, [230, 240]))["J"]
    assert math.log(ill[1] / ill[0]) / 10 == pytest.approx(growth, rel=1e-3)
    assert (r0 > 1) == (ill[1] > ill[0])


@each_seed
def test_a_long_run_ends_at_the_equilibrium_and_stays_there(seed):
    model = random_epidemic(seed)
    found = dict(SIR_MODEL_SUMMARY(model.flows, table(model.values), 0, 100))
    state = {name[12:]: value for name, value in found.items() if name.startswith("equilibrium")}
    assert found["stability"] == ("stable" if "mu" in str(model.flows) else "neutral")
    for values, t_end in ((model.values, 2e5), (model.values | state, 10)):
        end = last(SIR_MODEL(model.flows, table(values), 0, t_end, 2))
        assert {name: end[name] for name in state} == pytest.approx(state, rel=1e-5, abs=1e-4)


@each_seed
def test_no_row_of_a_fine_table_is_above_the_peak(seed):
    model, changes = random_epidemic(seed), [[40, "beta", "beta/2"], [90, "beta", "3*beta"]]
    found = dict(SIR_MODEL_SUMMARY(model.flows, table(model.values), 0, 400, None, changes))
    curves = columns(
        SIR_MODEL(model.flows, table(model.values), 0, 400, 40001, None, None, changes)
    )
    for name in ("S", "J", "R"):
        assert found[f"peak {name}"] == pytest.approx(curves[name].max(), rel=2e-6)
    assert found["peak_time J"] == pytest.approx(curves["t"][curves["J"].argmax()], abs=0.01)
    assert found["peak new Cases"] == pytest.approx(np.diff(curves["Cases"]).max() * 100, rel=5e-3)


def test_the_labels_in_order():
    assert ", ".join(summary("SIS")) == (
        "infected, r0, r_effective, growth_rate, doubling_time, herd_immunity_threshold, "
        "peak S, peak_time S, final S, peak I, peak_time I, final I, final Cases, peak new Cases, "
        "peak_time new Cases, equilibrium S, equilibrium I, stability, period"
    )


def test_seirs_peak_on_dates():
    """The figures are from R's deSolve with root finding."""
    found = summary("SEIR", start=43891, S=9980, E=20, I=0)
    assert_metrics(found, {"infected": "E, I", "peak I": 1968.8115237824707})
    assert found["peak_time I"] - 43891 == pytest.approx(71.4201624457892, rel=1e-6)
    assert_metrics(found, {"peak_time S": 43891, "peak_time R": 44191})


def test_the_peak_of_new_cases_in_the_logistic_model():
    """I' = beta I (1 - I/N) is fastest at I = N/2."""
    expected = {"peak new Cases": 75, "peak_time new Cases": math.log(99) / 0.3, "r0": "n/a"}
    assert_metrics(summary("SIR", gamma=0), expected)


def test_a_peak_just_before_a_change_counts():
    found = summary(["I' = 0.1*I"], 20, [[10, "I", 1]])
    assert_metrics(found, {"peak I": 10 * math.e, "peak_time I": 10, "final I": math.e})


def test_a_short_outbreak_in_a_vast_span_is_found():
    assert_metrics(
        summary("SIR", 1e7), {"peak I": 303.81268239516555, "peak_time I": 26.63258002231}
    )


WATER = [["S", "I", "beta*S*W/N"], RECOVERY, [None, "W", "2*I"], ["W", None, "0.5*W"]]


@pytest.mark.parametrize(
    ("model", "values", "infected", "r0"),
    [
        ("SIR_MASS_ACTION", {"beta": 3e-4, "S": 500, "R": 490}, "I", 3),
        ("SIRD", {}, "I", 0.3 / 0.15),
        ("SIRV", {"S": 490, "V": 500}, "I", 3),
        ("SEIRS", {}, "E, I", 3),
        ("SEIR_OPEN", {}, "E, I", 0.3 * 0.2 / (0.21 * 0.11)),
        ("SIR_TREATMENT", {}, "I, T", 0.3 / 0.2 * (1 + 0.3 * 0.1 / 0.25)),
        ("SIR_RESISTANCE", {}, "I, T, I_res", 2.4),
        ("ROSS_MACDONALD", {"I_v": 500, "S_v": 1500}, "I, I_v", math.sqrt(4.5)),
        (WATER, {"W": 0}, "I, W", 3 * 2 / 0.5),
        (
            [INFECTION, RECOVERY, ["S", "V", "nu*S"], ["V", "I", "0.1*beta*V*I/N"]],
            {"V": 400},
            "I",
            3,
        ),
        ([INFECTION, RECOVERY, ["S", "V", "S*I/N"], ["R", "I", "0.1*R*I/N"]], {}, "I", 3),
        ([["S", "I", "S*(1-EXP(-beta*I/N))"], RECOVERY], {}, "I", 3),
        (["S' = -beta*S*I/N", "I' = beta*S*I/N - gamma*I"], {"N": 2000}, "I", 3),
        (
            ["S' = -beta*S*E/N", "E' = beta*S*E/N - gamma*E", "R' = gamma*E", "C' = gamma*E"],
            {"E": 1},
            "E",
            3,
        ),
    ],
)
def test_r0_by_algebra(model, values, infected, r0):
    assert_metrics(summary(model, 10, **values), {"infected": infected, "r0": r0})


@pytest.mark.parametrize("mu", [1e-2, 1e-4, 1 / 25550])
@pytest.mark.parametrize("preset", ["SIR_OPEN", "SEIR_OPEN"])
def test_the_endemic_state_is_found_through_deep_troughs(preset, mu):
    found = summary(preset, 365, beta=0.5, mu=mu, B=1000 * mu)
    r0 = 0.5 / (0.1 + mu) * (0.2 / (0.2 + mu) if "E" in preset[:2] else 1)
    assert_metrics(found, {"equilibrium S": 1000 / r0, "equilibrium I": 1000 * mu * (r0 - 1) / 0.5})
    assert found["stability"] == "stable"
    if preset == "SIR_OPEN":
        swing = math.sqrt(mu * (0.1 + mu) * (r0 - 1) - (mu * r0 / 2) ** 2)
        assert_metrics(found, {"period": 2 * math.pi / swing})


@pytest.mark.parametrize(
    ("model", "values", "changes", "expected"),
    [
        (
            ["x' = 1.1*x - 0.4*x*y", "y' = 0.1*x*y - 0.4*y"],
            {"x": 10, "y": 5},
            None,
            {
                "r0": "n/a",
                "equilibrium x": 4,
                "stability": "neutral",
                "period": 2 * math.pi / 0.44**0.5,
            },
        ),
        (
            ["x' = 1 - 4*x + x^2*y", "y' = 3*x - x^2*y"],
            {"x": 2, "y": 2},
            None,
            {"equilibrium x": 1, "equilibrium y": 3, "stability": "unstable"},
        ),
        (["x' = x*(x-1)*(3-x)"], {"x": 0.9}, None, {"equilibrium x": 0, "stability": "stable"}),
        (["x' = x*(x-1)*(3-x)"], {"x": 1.1}, None, {"equilibrium x": 3, "stability": "stable"}),
        ("SIS", {"I": 0}, None, {"equilibrium I": 0, "stability": "unstable"}),
        ("SIS", {"I": 1e-40}, None, {"equilibrium I": 660, "stability": "stable"}),
        ("SIS", {}, [[900, "beta", 0.2]], {"equilibrium I": 500}),
        ("SIS", {"beta": "IF(t<5000,0.3,0.2)"}, None, {"equilibrium I": 500}),
        ("SIS", {"beta": "0.2+EXP(-t/50)"}, None, {"equilibrium I": 500}),
        ("SIR_SEASONAL", {}, None, {"equilibrium I": "n/a", "stability": "n/a"}),
        ("SIR_SEASONAL", {"amplitude": 0}, None, {"equilibrium S": 1100 / 3}),
        (["S' = 2 - 0.1*S", "D' = 0.1*S"], {}, None, {"equilibrium S": 20, "equilibrium D": "n/a"}),
        (["S' = 0.1*S"], {}, None, {"equilibrium S": "n/a"}),
    ],
)
def test_equilibria_by_algebra(model, values, changes, expected):
    assert_metrics(summary(model, 30, changes, **values), expected)


@pytest.mark.parametrize(
    ("model", "item", "words"),
    [
        (["S' = S - S*I", "I' = 0.5*S*I - I"], "no r0", "prey"),
        ([RECOVERY], "no r0", "No flow passes on"),
        ([INFECTION], "no r0", "never end"),
        ([INFECTION, RECOVERY, ["S", "I", "0.001*S"]], "no r0", "goes on when nobody"),
        ("SIR_SEASONAL", "no equilibrium", "keep moving with time"),
        (["S' = 1"], "no equilibrium", "for ever"),
        (["S' = 0.1*S"], "no equilibrium yet", "may grow for ever"),
    ],
)
def test_explain_says_why_a_metric_is_not_given(model, item, words):
    values = table(VALUES, S=3, I=1)
    assert words in dict(SIR_EXPLAIN(model, values))[item]
    assert (
        SIR_MODEL_SUMMARY(model, values, 0, 1, "r0" if "r0" in item else "equilibrium S") == "n/a"
    )


def test_explain_does_not_deny_an_equilibrium_that_only_a_long_search_finds():
    """At rest, I is B*(r0 - 1)/beta, by setting the derivatives to 0."""
    values = table(VALUES, S=1e6, beta=0.3, mu=4e-5, B=0.04)
    rows = SIR_EXPLAIN("SEIR_OPEN", values)
    assert "no equilibrium" not in dict(rows)
    assert "SIR_MODEL_SUMMARY searches for longer" in dict(rows)["no equilibrium yet"]
    r0 = 0.3 / 0.10004 * 0.2 / 0.20004
    for model in ("SEIR_OPEN", rows):
        found = SIR_MODEL_SUMMARY(model, values, 0, 200, "equilibrium I")
        assert found == pytest.approx(0.04 * (r0 - 1) / 0.3, rel=1e-6)


def test_one_metric_needs_only_its_own_work():
    """This model's curves cannot be solved, but its R0 does not need them."""
    flows = [INFECTION, RECOVERY, ["R", None, "5"]]
    assert SIR_MODEL_SUMMARY(flows, table(), 0, 50, "R0") == pytest.approx(3)
    assert_error(SIR_MODEL_SUMMARY(flows, table(), 0, 50, "Peak_time i"), "R is empty")
    assert_error(SIR_MODEL_SUMMARY(flows, table(), 0, 50, "peak E"), '"peak I"')


def test_a_peak_outlives_a_tighter_run_that_gives_up(monkeypatch):
    """The figure is the closed form's, I + S - (1 + ln(3 S / N)) N / 3."""
    solve_fast = PreciseSolver.solve_fast

    def only_loosely(self, timeline, times, tolerance, budget):
        return solve_fast(
            self, timeline, times, tolerance, WorkBudget(30) if tolerance < 1e-11 else budget
        )

    monkeypatch.setattr(PreciseSolver, "solve_fast", only_loosely)
    monkeypatch.setattr("sir_xl.solver.ode.precise._LONG_RUN", 0)
    peak = SIR_MODEL_SUMMARY("SIR", table(), 0, 300, "peak I")
    assert peak == pytest.approx(1000 - (1 + math.log(2.97)) * 1000 / 3)


@pytest.mark.parametrize("as_flows", [True, False])
@pytest.mark.parametrize(
    "chance", ["1-EXP(-beta*I/N)", "-EXP(-beta*I/N)+1", "1-e^(-(beta*I)/N)", "1-EXP(-beta)^(I/N)"]
)
def test_a_chance_of_infection_is_followed_long_after_the_outbreak(chance, as_flows):
    """The figures are from SciPy's DOP853, with expm1 for the chance."""

    def slopes(_, y):
        infections = -y[0] * math.expm1(-0.3 * y[1] / 1000)
        return [-infections, infections - 0.1 * y[1]]

    top = lambda t, y: slopes(t, y)[1]  # noqa: E731
    run = solve_ivp(slopes, (0, 2000), [990, 10], "DOP853", events=top, rtol=1e-11, atol=1e-200)
    rate = f"S*({chance})"
    lines = [f"S' = -{rate}", f"I' = {rate} - gamma*I", "R' = gamma*I"]
    found = summary([["S", "I", rate], RECOVERY] if as_flows else lines, 2000)
    assert_metrics(found, {"r0": 3, "peak I": run.y_events[0][0, 1], "final S": run.y[0, -1]})
    assert found["final I"] == pytest.approx(run.y[1, -1], rel=1e-6, abs=0)


@pytest.mark.parametrize("t_end", [30, 300, 1000, 3000])
@pytest.mark.parametrize(
    ("model", "values", "empty"),
    [
        ("SEIR", {}, "EI"),
        ("SIRS", {"beta": 0.05}, "IR"),
        ("SEIR_OPEN", {"beta": 0.05}, "EIR"),
        ("SIRV", {}, "SI"),
        ("SIR_TREATMENT", {}, "IT"),
    ],
)
def test_what_dies_out_is_exactly_zero(model, values, empty, t_end):
    found = summary(model, t_end, **values)
    assert [found[f"equilibrium {name}"] for name in empty] == [0] * len(empty)


def test_a_tiny_equilibrium_that_is_real_is_kept():
    """X rests where its gain equals its loss, and S at the final size, about 990 exp(-R0)."""
    found = summary(["S' = 1 - 0.001*S", "X' = 1E-20*S - X"], X=1)
    assert found["equilibrium X"] == pytest.approx(1e-17, rel=1e-6, abs=0)
    left = summary("SIR", beta=4)["equilibrium S"]
    assert left == pytest.approx(990 * math.exp(-40), rel=1e-5, abs=0)


STAGED = [["S", "E", "beta*S*I/N"], ["E", "F", "E"], ["F", "G", "F"], ["G", "I", "G"], RECOVERY]


@pytest.mark.parametrize(("more", "beta"), [([], 0.3), ([["R", "S", "0.01*R"]], 0.05)])
def test_empty_stages_have_no_period(more, beta):
    """Their eigenvalues include a complex pair, but nobody is left in them to swing."""
    found = summary([*STAGED, *more], beta=beta, F=0, G=0)
    assert_metrics(found, {"equilibrium I": 0, "period": "n/a"})


def test_occupied_stages_keep_their_period_beside_empty_ones():
    """A ring of three at rate 1 has the eigenvalues -3/2 ± i sqrt(3)/2."""
    ring = [["X", "Y", "X"], ["Y", "Z", "Y"], ["Z", "X", "Z"]]
    found = summary([*STAGED, *ring], F=0, G=0, X=9, Y=0, Z=0)
    assert_metrics(found, {"period": 4 * math.pi / math.sqrt(3)})
