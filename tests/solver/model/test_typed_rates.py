"""Rates are shown as they were typed. Each expected rate is read off its equations by hand."""

import pytest

from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL, SIR_NEXT_GENERATION

VALUES = [["S", 990], ["I", 10], ["A", 0], ["R", 0], ["beta", "R0*gamma"], ["R0", 3]]
VALUES += [["gamma", "1/D"], ["D", 7], ["mu", 0.01], ["p", 0.6], ["e", 0.5]]
WITH_A_FORCE = [
    "dS/dt = -force*S",
    "dI/dt = p*force*S - (gamma + mu)*I",
    "dA/dt = (1 - p)*force*S - gamma*A",
    "dR/dt = gamma*(I + A)",
    "dCases/dt = p*force*S",
    "force = beta*(I + e*A)/N",
]


def new_infections(model, values=VALUES):
    return [text for item, text in SIR_NEXT_GENERATION(model, values) if item == "new infection"]


def test_names_and_brackets_are_kept():
    assert new_infections(WITH_A_FORCE) == ["S to I: p*force*S", "S to A: (1 - p)*force*S"]
    assert SIR_EXPLAIN(WITH_A_FORCE, VALUES, None, "flows") == [
        ["from", "to", "rate", "count as"],
        ["S", "I", "p*force*S", "Cases"],
        ["S", "A", "(1 - p)*force*S", ""],
        ["I", "R", "gamma*I", ""],
        ["I", "", "mu*I", ""],
        ["A", "R", "gamma*A", ""],
    ]


@pytest.mark.parametrize(
    "rate",
    ["beta*S*(I + e*R)/N", "S*beta*I/(S + I + R)/3", "beta*S*MIX(I/N)", "beta*S*I/N + e*S*I"],
)
def test_a_rate_reads_the_same_from_equations_and_from_flows(rate):
    equations = [f"dS/dt = -({rate})", f"dI/dt = {rate} - gamma*I", "dR/dt = gamma*I - mu*R"]
    flows = [["S", "I", rate], ["I", "R", "gamma*I"], ["R", "", "mu*R"]]
    for model in (equations, flows):
        assert new_infections(model) == [f"S to I: {rate}"]
        assert SIR_EXPLAIN(model, VALUES, None, "flows")[1] == ["S", "I", rate, ""]


def test_a_share_that_nobody_typed_is_still_shown():
    equations = ["dS/dt = -beta*S*I/N", "dI/dt = beta*S*I/N - mu*I", "dR/dt = 0.25*mu*I"]
    rows = SIR_EXPLAIN(equations, VALUES, None, "flows")
    assert rows[2:] == [["I", "R", "0.25*mu*I", ""], ["I", "", "0.75*I*mu", ""]]


def test_the_flows_read_back_as_the_same_model():
    equations = [*WITH_A_FORCE, "dReported/dt = p*force*S  # counter"]
    flows = SIR_EXPLAIN(equations, VALUES, None, "flows")
    header, *_, end = SIR_MODEL(equations, VALUES, 0, 40)
    again = SIR_MODEL(flows, [*VALUES, ["force", "beta*(I + e*A)/N"]], 0, 40)
    expected = dict(zip(header, end, strict=True))
    assert dict(zip(again[0], again[-1], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        (["S' = -beta*S*I/N", "I' = beta*S*I/N - gamma", "R' = gamma"], "write gamma*I."),
        (["S' = -e*S*I/N", "I' = e*S*I - mu*I", "R' = mu*I"], "e*S*I/N in dS/dt and e*S*I in"),
        (["S' = -beta*S*I/N", "I' = beta*S*I/N", "R' = gamma*I"], "R gains gamma*I "),
    ],
)
def test_a_note_quotes_a_rate_as_it_was_typed(equations, words):
    rows = SIR_EXPLAIN(equations, VALUES, None, "reading")
    assert any(words in text for item, text in rows if item == "note"), rows
