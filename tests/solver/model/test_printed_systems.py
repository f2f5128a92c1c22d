"""Systems from print and Mathematica. Expected readings are the same models, typed plainly."""

import pytest

from tests.support.models import PLAIN, assert_ends, run
from tests.support.results import assert_error

S, I, R = "dS/dt = -βSI/N", "dI/dt = βSI/N - γI", "dR/dt = γI"  # noqa: E741
ROWS = [r"\dot S (t) &= -\beta SI/N \\", r"\dot I (t) &= \beta SI/N - \gamma I \\", r"\dot R &= γI"]
MATHEMATICA = [
    r"S'[t] == -\[Beta] S[t] I[t]/N,",
    r"D[I[t], t] == \[Beta] S[t] I[t]/N - \[Gamma] I[t], (* the ill *)",
    r"R'[t] == \[Gamma] I[t], S[0] == 990",
]


def between(opening, rows, closing):
    return [opening + rows[0], *rows[1:-1], rows[-1] + closing]


@pytest.mark.parametrize(
    "model",
    [
        [r"\left.", r"\begin{aligned}", *ROWS, r"\end{aligned}", r"\right\}"],
        [r"\left\{", r"\begin{aligned}", *ROWS, r"\end{aligned}", r"\right\} \tag{1}"],
        between(r"\left\lbrace\begin{array}{@{}ll}", ROWS, r"\end{array}\right\rbrace"),
        between(r"\left\{ {\begin{array}{*{20}{l}}", ROWS, r"\end{array}} \right."),
        between(r"\Bigg\{ ", ROWS, ""),
        [r"\begin{empheq}[left=\empheqlbrace]{align}", *ROWS, r"\end{empheq}"],
        [r"$$\frac{dS}{dt} &= -βSI/N\ \frac{dI}{dt} &= βSI/N - γI\ \frac{dR}{dt} &= γI\ $$"],
        [f"$$ {line} $$\\" for line in (S, I, R)],
        ["⎧", "⎪" + S, "⎨" + I, "⎩ " + R],
        [S + " \uf8fc", I + " \uf8fd", R + " \uf8fe"],
        ["8", ">>", "<", ">>:", S, I, R],
        ["{", S, I, R],
        [S, I, R + " }"],
        ["Ṡ (t) = -βSI/N", I, R],
        MATHEMATICA,
        between("eqns = {", MATHEMATICA, "};"),
        between("sol = NDSolve[{", MATHEMATICA, "}, {S, I, R}, {t, 0, 100}];"),
        " ".join(between("{", MATHEMATICA, "}")),
    ],
)
def test_a_system_is_read_without_its_brace(model):
    assert_ends(run(model), S=PLAIN)


@pytest.mark.parametrize(
    "lines",
    [
        [r"dI/dt = I*\left\{", r"\beta S/N - \gamma", r"\right\}"],
        [r"dI/dt = I\left\{\beta S/N \right. \\", r"\left. - \frac{\gamma}{1}\right\}"],
        ["dI/dt = I {βS/N", "- γ}"],
    ],
)
def test_a_brace_within_a_formula_stays_a_bracket(lines):
    assert_ends(run([S, *lines, R]), S=PLAIN)


def test_a_minus_before_a_derivative_applies_to_the_whole_right_side():
    assert_ends(run([S, r"-\frac{dI}{dt} = γI", "- βSI/N", R]), S=PLAIN)


def test_a_bracket_that_is_never_closed_is_not_taken_for_a_system_s():
    assert_error(run([S, r"dI/dt = I*\left\{\beta S/N - \gamma", R]), "brackets")


@pytest.mark.parametrize("decay", ["e^{-kt}", "e^(-kt)", "exp(-kt)", "*EXP(-2kt/2)*"])
def test_a_rate_times_t_in_an_exponent(decay):
    def model(factor):
        return [f"dS/dt = -β {factor} S I/N", f"dI/dt = β {factor} S I/N - γ I", R]

    assert run(model(decay), k=0.01) == run(model(decay.replace("kt", "k t")), k=0.01)
    assert_ends(run(model(decay), k=0.01, kt=0), S=PLAIN)  # a name in values wins


@pytest.mark.parametrize("rate", ["kt I", "EXP(-gamma*kt)*I"])
def test_elsewhere_a_word_that_ends_in_t_is_a_missing_name(rate):
    assert_error(run([S, I, f"dR/dt = {rate}"], k=0.01), '"kt"')
