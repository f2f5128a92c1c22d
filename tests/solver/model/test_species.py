"""The note on an N that counts more than the hosts. The hosts are model-labelled."""

import re

import pytest

from sir_xl.solver import Model, explain

HOSTS = "dS/dt = -b*S*Y/N; dI/dt = b*S*Y/N - g*I; dR/dt = g*I"
SIS_HOSTS = "dS/dt = -b*S*Y/N + g*I; dI/dt = b*S*Y/N - g*I"
VECTORS = "dX/dt = m*(X+Y) - b*X*I/N - m*X; dY/dt = b*X*I/N - m*Y"
WATER = "dS/dt = -b*S*I/N - c*S*W; dI/dt = b*S*I/N + c*S*W - g*I; dR/dt = g*I; dW/dt = x*I - m*W"
MIXED = [
    (f"{HOSTS}; {VECTORS}", "S + I + R"),
    (f"{VECTORS}; {HOSTS}", "S + I + R"),
    (f"{SIS_HOSTS}; {VECTORS}", "S + I"),
    (f"{HOSTS}; dX/dt = x - b*X*I/N - m*X; dY/dt = b*X*I/N - m*Y", "S + I + R"),
    (f"{HOSTS}; dY/dt = b*(x-Y)*I/N - m*Y", "S + I + R"),
    (WATER, "S + I + R"),
]
SOUND = [
    f"{SIS_HOSTS}; dX/dt = -c*X*I/N + m*Y; dY/dt = c*X*I/N - m*Y",
    "dS/dt = -b*S*(I+Y)/N; dI/dt = b*S*(I+Y)/N - g*I; dR/dt = g*I;"
    "dX/dt = -c*X*(I+Y)/N; dY/dt = c*X*(I+Y)/N",
    "dS/dt = (1-c)*m*N - b*S*I/N - m*S; dI/dt = b*S*I/N - g*I - m*I; dR/dt = g*I - m*R;"
    "dW/dt = c*m*N - m*W",
    "dS/dt = -b*S*I/N; dI/dt = b*S*I/N - g*I; dR/dt = g*I; dW/dt = 0",
]


def columns(model):
    return re.findall(r"d(\w)/dt", model)


def notes(model, start, **more):
    values = dict.fromkeys(columns(model), start) | {"S": 99, "I": 1}
    values |= {"b": 0.3, "c": 0.01, "g": 0.1, "m": 0.2, "x": 50} | more
    rows = explain(Model(model.split(";"), values))
    return [text for item, text in rows if item == "note" and text.startswith("N ")]


@pytest.mark.parametrize("start", [0, 5000])
@pytest.mark.parametrize(("model", "hosts"), MIXED)
def test_outsiders_in_n_get_a_note_whose_mend_removes_it(model, hosts, start):
    for n in ({}, {"N": "+".join(columns(model))}):
        (note,) = notes(model, start, **n)
        assert note.endswith(f"give N the value {hosts}.")
    assert not notes(model, start, N=hosts)


@pytest.mark.parametrize("model", SOUND)
def test_sexes_risk_groups_and_the_never_at_risk_may_share_n(model):
    assert not notes(model, 10)
    assert not notes(model, 10, N="+".join(columns(model)))
