"""A fitted share reported. The counts are from SciPy's DOP853, scaled by a known factor."""

import re

import numpy as np
import pytest

from sir_xl.udfs import SIR_MODEL_FIT
from tests.support.models import INFECTION, RECOVERY, table
from tests.support.synthetic import observe

TIMES = np.arange(0, 140, 5)
OUTBREAK = (1e8, 1000, 0, 0.4, 0.2)
INFECTIONS = observe("Cases", OUTBREAK, TIMES)[-1]


def status(header, factor, counted="new Cases", model="SIR", outbreak=OUTBREAK, fit="beta q"):
    counts = factor * observe(counted, outbreak, TIMES)
    values = table(S=outbreak[0], I=outbreak[1], beta=0.5, gamma=0.2, q=0.5)
    data = [["t", header], *np.column_stack([TIMES, counts]).tolist()]
    return SIR_MODEL_FIT(model, values, data, fit, 0)[-1][1]


@pytest.mark.parametrize(("factor", "words"), [(1.2, "more than everybody"), (2e-5, "1 in 10,000")])
@pytest.mark.parametrize(
    ("header", "counted"),
    [("q*new Cases", "new Cases"), ("I*q", "I"), ("new Cases/q", "new Cases"), ("q*I+0*R", "I")],
)
def test_an_unlikely_share_says_how_many_infections_it_implies(header, counted, factor, words):
    warning = status(header, factor, counted)
    assert words in warning
    assert len(warning) <= 255
    implied = re.search(r"implies ([\d,]+) infections", warning)[1].replace(",", "")
    assert float(implied) == pytest.approx(INFECTIONS, rel=0.005)


@pytest.mark.parametrize("factor", [1, 0.3, 2e-4])
def test_a_likely_share_is_ok(factor):
    assert status("q*new Cases", factor) == "ok"


def test_a_share_in_a_counters_own_rate():
    model = [
        "dS/dt = -beta*S*I/N",
        "dI/dt = beta*S*I/N - gamma*I",
        "dR/dt = gamma*I",
        "dSeen/dt = q*beta*S*I/N",
    ]
    assert "everybody" in status("new Seen", 1.5, model=[[line] for line in model])


def test_what_only_looks_like_a_share():
    assert status("q/100*I", 0.3, "I") == "ok"  # a percentage
    assert status("q*I", 5000, "I", outbreak=(1, 1e-5, 0, 0.4, 0.2)) == "ok"  # a population
    fast = (1e8, 1000, 0, 2.2, 2)
    flows = [INFECTION, RECOVERY]
    assert "share" not in status("gamma*I", 2, "I", flows, fast, "beta gamma")  # a rate
