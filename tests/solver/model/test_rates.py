"""The rate language. A birth at a constant rate for one time unit shows the rate's value."""

import math
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sir_xl.solver.expression import codegen
from sir_xl.udfs import SIR_MODEL
from tests.support.results import assert_error, assert_valid_or_error

VALUES = [["X", 0], ["a", 2], ["b", 3], ["r", 5], ["R", 7], ["lambda", 11], ["β", 13], ["μ", 17]]


def run(rate, *options):
    return SIR_MODEL([[None, "X", rate]], VALUES, 0, 1, 2, *(options or ("EULER", 1)))


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("a+b*r", 17),
        ("a-b-r", -6),
        ("a-(b-r)", 4),
        ("12/a/b", 2),
        ("12/(a*b)", 2),
        ("12/-a*b", -18),
        ("1/a*1*b", 1.5),
        ("a*1*11.0*21.0", 462),
        ("-a^2", -4),
        ("(-a)^2", 4),
        ("a^b^2", 512),
        ("a^-1", 0.5),
        ("a**b", 8),
        ("--a", 2),
        ("-(a+b)*a", -10),
        ("1.5E1+.5+50%", 16),
        ("R-r", 2),
        ("LAMBDA+A", 13),
        ("Β*µ", 221),
        (" = a × b − r ÷ a · b²", -16.5),
        ("[a+b]*a", 10),
        ("(a<b)+(a>=b)+(a=2)+(a<>2)+(a≤2)", 3),
        ("a+1>b-1", 1),
        ("IF(a>b;1/0;b)", 3),
        ("if(a>b,1)", 0),
        ("AND(a,b,r)+OR(0,a>b)+AND(a)", 2),
        ("MIN(b,a,r)+MAX(a,b)+MIN(a+b)*2", 15),
        ("MOD(-a,b)+ABS(-a)", 3),
        ("EXP(LN(a))+LOG10(100)+SQRT(9)", 7),
        ("SIN(PI()/2)+COS(pi)+π", math.pi),
        ("0,3", 0.3),
        ("a b r", 30),
        ("2a(1+b)(r-a) r", 240),
        ("abR/r", 8.4),
        ("βμ − ab²", 203),
        ("beta*mu", 221),
        ("𝛽 𝜆", 143),
        ("a(t) b", 6),
        ("e^a + e^(-a) b", math.exp(2) + 3 * math.exp(-2)),
        ("POWER(a,b)+TANH(0.5)", 8 + math.tanh(0.5)),
        ("DATE(2020,03,16)-2020-03-01", 15),
        ("MAX(0,5*a)+IF(a>b,0,5)", 15),
        (4.0, 4),
        pytest.param("+".join("a" * 500), 1000, id="longest sum"),
        pytest.param("*".join("1" * 500), 1, id="longest product"),
        pytest.param("-" * 999 + "a", -2, id="longest negation"),
        pytest.param("IF(0<1+1*-" * 50 + "0" + ",0)" * 50, 0, id="deepest"),
    ],
)
def test_value(rate, value):
    assert run(rate)[-1] == pytest.approx([1, value])


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("a 2", ['needs a sign such as * between "a" and "2"']),
        ("1 000*a", ["close the gap"]),
        ("a/2b", ["after a division", "a/(b*c) or a/b*c"]),
        ("a/br", ["after a division"]),
        ("a/b(1+r)", ["after a division"]),
        ("e^-a b", ["EXP(a*b) or EXP(a)*b"]),
        ("SIN(-at)", ['"at"', "write a*t"]),
        ("ab*r", ['"ab"', "write a*b"]),
        ("a2", ['"a2"']),
        ("log(a)", ["LN or LOG10"]),
        ("X(t-2)", ["delay", "stages"]),
        ("X(t - a)", ["delay", "X*(...)"]),
        ("TAN(a)", ['"TAN"', "TANH"]),
        ("MIN(1,000,a)", ["1000 or 1.000"]),
        ("MAX(a,2,500)", ["2500 or 2.500"]),
        ("IF(a>1,000,b)", ["1000"]),
        ("t<16/03/2020", ["DATE("]),
        ("t<2020-13-01", ["not a date"]),
        ("DATE(16,3,2020)", ["DATE(2020,3,16)"]),
        ("pi*a", ['"pi"', "PI()"]),
        ("lamda*a", ['"lamda"', 'did you mean "lambda"']),
        ("a*", ["ends"]),
        ("(a", ["brackets"]),
        ("a)", ["brackets"]),
        ("0,3*a", ["point"]),
        ("MIN(0,5;a)", ["mixes"]),
        ("1<a<3", ["AND("]),
        ("MOD(a)", ["Give it 2"]),
        ("1e999*a", ["1E+308"]),
        ("a.__class__", ['"."']),
        ("__import__('os')", ["not in values"]),
        ("#NAME?", ["without the ="]),
        (None, ["blank"]),
        pytest.param("(" * 51 + "a" + ")" * 51, ["50 levels"], id="too deep"),
        pytest.param("a^" * 400 + "a", ["50 levels"], id="tower"),
        pytest.param("a+" * 500 + "a", ["1,000"], id="too long"),
    ],
)
def test_faults_name_the_rate_and_the_row(rate, words):
    assert_error(run(rate), "rate", "model row 1", *words)


@pytest.mark.parametrize("method", [("PRECISE",), ("RK45",), ("Radau",), ("RK4", 0.25)])
@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        ("IF(t<0.5,1,1/(a-2))", "divides by zero"),
        ("IF(t<0.5,1,EXP(1000))", "overflows"),
        ("IF(t<0.5,1,1e300*1e300)", "overflows"),
        ("IF(t<0.5,1,SQRT(-a))", "root"),
        ("IF(t<0.5,1,(-a)^0.5)", "root"),
    ],
)
def test_impossible_arithmetic_names_the_flow_and_the_time(rate, reason, method):
    assert_error(run(rate, *method), "rate of birth to X (model row 1)", reason, "t = 0.5.")


pieces = st.sampled_from(
    [
        *"+-*/^(),;<>=%.'\"[]\\\n#:",
        "a",
        "X",
        "t",
        "N",
        "0",
        "2",
        "1e308",
        "IF(",
        "MOD(",
        "LN(",
        "PI()",
    ]
)
expressions = st.recursive(
    st.sampled_from(["a", "X", "t", "N", "0", "2", "0.5", "1e308"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(f"({{}}{sign}{{}})" for sign in "+-*/^<="),
                *("-{}", "LN({})", "EXP({})", "ABS({})", "MOD({},{})", "MAX({},{})", "IF({},{},1)"),
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(st.text() | st.lists(pieces, max_size=30).map("".join) | expressions)
def test_no_text_crashes_the_parser(rate):
    assert_valid_or_error(run(rate, "RK4", 0.5))


@given(expressions)
def test_no_expression_crashes_or_hangs_the_solver(rate):
    assert_valid_or_error(run(rate, "PRECISE"))


@pytest.mark.parametrize("method", ["PRECISE", "RK45"])
def test_none_of_the_users_text_is_compiled(method):
    flows = [["quit", "breakpoint", "IF(t<exec,__import__*quit,0)", "open"]]
    values = [["quit", 1], ["breakpoint", 0], ["exec", 0.5], ["__import__", 2]]
    with mock.patch.object(codegen, "compile", wraps=compile, create=True) as compiler:
        result = SIR_MODEL(flows, values, 0, 1, 2, method)
    assert result[-1][1] == pytest.approx(math.exp(-1), rel=1e-2)
    source = "".join(call.args[0] for call in compiler.call_args_list)
    assert "derivative" in source
    assert not any(name in source for name in ("quit", "breakpoint", "exec", "import", "open"))


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("1-EXP(-Y)", 1 - math.exp(-2)),
        ("EXP(Y-1)-1", math.e - 1),
        ("1-EXP(-1E-20*Y)", 2e-20),
        ("1-EXP(-1000*Y)", 1),
        ("1-0.5^Y", 0.75),
        ("1-0^Y", 1),
        ("3^Y-1", 8),
    ],
)
def test_one_minus_a_power_keeps_its_digits(rate, value):
    result = SIR_MODEL([[None, "X", rate], ["Y", None, "0*Y"]], [["X", 0], ["Y", 2]], 0, 1, 2)
    assert result[-1][1] == pytest.approx(value, rel=1e-9, abs=0)
