"""One-sided derivatives at ties. The expected values are worked by hand from the definition."""

import numpy as np
import pytest

from sir_xl.solver.dynamics.arrays import formulas
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.derivative import Tangents
from sir_xl.solver.expression.evaluation import Point
from tests.support.expressions import formula


def along(direction):
    return Tangents([Node("number", value=direction)], 1)


@pytest.mark.parametrize(
    ("text", "upward", "downward"),
    [
        ("MAX(0, x)", 1, 0),
        ("MAX(x, 0)", 1, 0),
        ("MIN(0, x)", 0, -1),
        ("MIN(2*x, x, 3*x, 1-9*x)", 1, -3),
        ("ABS(x)", 1, 1),
        ("ABS(x-1)", -1, 1),
        ("IF(x>0, 2*x, 3*x)", 2, -3),
        ("IF(x<=0, 2*x, 3*x)", 3, -2),
        ("IF(x=0, 0, 2*x)", 2, -2),
        ("IF(x<>0, 2*x)", 2, -2),
        ("IF(x, 2*x, 3*x)", 2, -2),
        ("IF(x>1, 2*x, 3*x)", 3, -3),
        ("(x>0)*2*x", 2, 0),
        ("x/(1+(x>0))", 0.5, -1),
        ("x*IF(x>0, 2, 3)", 2, -3),
        ("x*AND(x, x>=0)", 1, 0),
        ("x*OR(x<0, x>1)", 0, -1),
        ("IF((x>0)>0.5, x, 0)", 1, 0),
        ("MAX(x>0, 0.5+x)", 0, -1),
        ("x*MOD(x, 7)", 0, -7),
        ("MOD(7, 3+x)", -2, 2),
    ],
)
def test_a_tie_takes_the_branch_that_holds_just_beyond(text, upward, downward):
    for direction, expected in ((1.0, upward), (-1.0, downward)):
        derivative = along(direction).of(formula(text))
        assert Point([], 0.0, [0.0]).value(derivative) == pytest.approx(expected)
        assert formulas([derivative], 1)(0.0, [], np.zeros((1, 1)))[0] == pytest.approx(expected)


@pytest.mark.parametrize(("direction", "expected"), [(1.0, 5), (0.0, 2), (-1.0, 2)])
def test_a_jump_shows_in_the_value_just_beyond(direction, expected):
    limit = along(direction).beyond(formula("IF(x>0, 5, 2)"))
    assert Point([], 0.0, [0.0]).value(limit) == expected
