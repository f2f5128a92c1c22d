import pytest

from sir_xl.udfs import SIR_EXPLAIN, SIR_FLOWS, SIR_MODEL
from tests.solver.model.test_presets import VALUES as EVERY_VALUE
from tests.support.models import INFECTION, RECOVERY, last, table
from tests.support.results import assert_error, assert_valid


def notes(model, changes=None, **values):
    rows = SIR_EXPLAIN(model, table(**values), changes)
    assert_valid(rows)
    return [text for item, text in rows if item == "note" and not text.startswith("For r0")]


def test_the_rows():
    flows = [["S", "I", "βSI/N", "Cases"], ["I", "R", "γ I(t)", None]]
    values = table(S="N-I", N=1000, beta="R0*gamma", R0=3)
    assert SIR_EXPLAIN(flows, values, [["2020-03-16", "R0", "R0/2"]]) == [
        ["item", "reading"],
        ["dS/dt", "-beta*S*I/N"],
        ["dI/dt", "beta*S*I/N - gamma*I"],
        ["dR/dt", "gamma*I"],
        ["dCases/dt", "beta*S*I/N  # counter"],
        ["N", "1000"],
        ["S(0)", "N - I"],
        ["beta", "R0*gamma"],
        ["change", "at DATE(2020, 3, 16), R0 becomes R0/2"],
    ]


@pytest.mark.parametrize("preset", [row[0] for row in SIR_FLOWS("all")[1:]])
def test_a_preset_has_no_notes(preset):
    beta = 0.0003 if preset == "SIR_MASS_ACTION" else 0.3
    values = EVERY_VALUE | {"beta": beta}
    assert notes(preset, [[15, "gamma", 0.2]], **values) == []
    assert notes(SIR_EXPLAIN(preset, table(values)), **values) == []


@pytest.mark.parametrize(
    ("model", "changes", "values", "words"),
    [
        ([INFECTION, ["I", "R", "gamma"]], None, {}, "write gamma*I"),
        (["S' = -beta*S*I/N", "I' = beta*S*I/N - gamma", "R' = gamma"], None, {}, "write gamma*I"),
        ("SIR", None, {"N": 2000}, "add up to 1000"),
        ("SIR", None, {"n": 2000}, "name it N"),
        ([INFECTION, RECOVERY, ["I", "D", "0.1*I"]], None, {"D": 0}, "the value S + I + R"),
        ([INFECTION, ["I", "R", "gamma*i"]], None, {}, '"i" was read as "I"'),
        ("SIR", [[15, "R0", 0.8]], {"R0": 3}, "R0 (changes row 1) has no effect"),
        ("SIR", [[15, "I0", 1]], {"I": "I0", "I0": 10}, "I0 (changes row 1) has no effect"),
        ("SIR", [[15, "beta", 0.3]], {}, "already 0.3"),
        ("SIR", [[15, "S", "S/2"]], {}, "leave the model"),
        ("SIR_MASS_ACTION", None, {}, "Divide the rate by N"),
        ("SIR", None, {"beta": 0.0003}, "Drop the /N"),
        (
            ["S' = beta*S*I/N", "I' = beta*S*I/N - gamma*I", "R' = gamma*I"],
            None,
            {},
            "do not cancel",
        ),
        (
            ["S' = -beta*S*I/N", "I' = beta*S*I - gamma*I", "R' = gamma*I"],
            None,
            {},
            "do not cancel",
        ),
        (["S' = -beta*S*I/N", "I' = beta*S*I/N", "R' = I"], None, {}, "nobody loses"),
        ([INFECTION, [None, "R", "gamma*I"]], None, {}, "nobody loses"),
        (["S' = -beta*S*I/N", "I' = beta*S*I/N - gamma*I"], None, {}, "R is in values"),
    ],
)
def test_each_slip_gets_one_note(model, changes, values, words):
    (note,) = notes(model, changes, **values)
    assert words in note


@pytest.mark.parametrize(
    "lines",
    [
        ["dI = beta*I*(1-I/N) - gamma*I"],
        [
            "dS = -beta*S*I/N",
            "dI = beta*S*I/N - gamma*I - a*I",
            "dR = gamma*I",
            "dN = -a*I",
            "a = 0.05",
        ],
    ],
)
def test_sound_equations_have_no_notes_and_read_back(lines):
    values = table(N=1000)
    assert notes(lines, N=1000) == []
    assert SIR_MODEL(SIR_EXPLAIN(lines, values), values, 0, 9) == SIR_MODEL(lines, values, 0, 9)


def test_a_long_equation_runs_on_and_reads_back():
    flows = [["S", "I", f"beta*S*MAX(I/{k + 1000}, 0)^1.5"] for k in range(40)]
    flows += [[None, None, "I", "Person days"], ["I", None, "gamma*I", "Deaths"]]
    rows = SIR_EXPLAIN(flows, table())
    assert_valid(rows)
    assert last(SIR_MODEL(rows, table(), 0, 9)) == pytest.approx(
        last(SIR_MODEL(flows, table(), 0, 9))
    )


def test_a_change_in_a_pasted_explanation_is_not_dropped():
    rows = SIR_EXPLAIN("SIR", table(), [[15, "beta", 0.08]])
    assert_error(SIR_MODEL(rows, table(), 0, 9), "is a change")


@pytest.mark.parametrize(
    ("births", "deaths"),
    [
        ("b*N", "(d+b*N/K)"),
        ("b*(S+I+R)", "d*(S+I+R)"),
        ("b*(S+I+R)", "(d+(b-d)*(S+I+R)/K)"),
        ("b*(S+I+R)", "b*N/K"),
    ],
)
def test_deaths_by_crowding_are_not_taken_for_one_flow(births, deaths):
    lines = [
        f"S' = {births} - beta*S*I/N - {deaths}*S",
        f"I' = beta*S*I/N - gamma*I - {deaths}*I",
        f"R' = gamma*I - {deaths}*R",
    ]
    assert notes(lines, b=0.02, d=1e-5, K=2000) == []


def test_rosss_equations_have_no_notes():
    lines = ["x' = m*a*y*(1-x) - gamma*x", "y' = a*x*(1-y) - mu*y"]
    assert notes(lines, x=0.1, y=0, m=2, a=0.3, mu=0.1) == []


def test_a_flow_that_both_equations_lose_still_gets_its_note():
    lines = ["S' = -beta*S*I/N", "I' = -beta*S*I/N - gamma*I", "R' = gamma*I"]
    assert "do not cancel" in notes(lines)[0]


HOSTS = ["S' = gamma*I - a*S*Iv/N", "I' = a*S*Iv/N - gamma*I"]
VECTORS = ["Sv' = mu*Iv - a*Sv*I/N", "Iv' = a*Sv*I/N - mu*Iv"]
BITES = {"a": 0.3, "mu": 0.2, "M": 5000, "Sv": 4900, "Iv": 100}


@pytest.mark.parametrize("hosts", [HOSTS, ["I' = a*(N-I)*Iv/N - gamma*I"]])
@pytest.mark.parametrize("vectors", [VECTORS, ["Iv' = a*(M-Iv)*I/N - mu*Iv"]])
def test_n_may_count_the_hosts_alone(hosts, vectors):
    assert notes([*hosts, *vectors], N=1000, **BITES) == []


def test_a_wrong_n_beside_vectors_is_compared_with_the_hosts():
    (note,) = notes([*HOSTS, *VECTORS], N=1200, **BITES)
    assert "add up to 1000." in note
    assert "delete N" not in note
