"""A Julia program that changes its problem after making it is refused, and not misread."""

import pytest

from sir_xl.udfs import SIR_NEXT_GENERATION
from tests.support.results import assert_error

PROBLEM = """function sir!(du, u, p, t)
    S, I, R = u
    du[1] = -p[1]*S*I/1000
    du[2] = p[1]*S*I/1000 - p[2]*I
    du[3] = p[2]*I
end
u0 = [990.0, 10.0, 0.0]
p = [0.3, 0.1]
prob = ODEProblem(sir!, u0, (0.0, 50.0), p)
"""


def working(ending):
    return SIR_NEXT_GENERATION([[line] for line in (PROBLEM + ending).splitlines()])


@pytest.mark.parametrize(
    "ending",
    [
        "sol = solve(prob, Tsit5(), p=[0.5, 0.1])",
        "sol = solve(prob; u0=[900.0, 100.0, 0.0])",
        "p[1] = 0.5\nsol = solve(prob)",
        "p .*= 2\nsol = solve(prob)",
        "prob.p[1] = 0.5\nsol = solve(prob)",
    ],
)
def test_a_change_is_refused_with_its_row(ending):
    assert_error(working(ending), "row 10", "give them in values")


def test_a_plot_that_is_also_called_p_changes_nothing():
    rows = working("sol = solve(prob, saveat=1)\np = plot(sol)")
    assert dict(rows)["r0"] == pytest.approx(0.3 / 0.1)
