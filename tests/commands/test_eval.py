import csv
import subprocess
import sys

import pytest

from sir_xl import __version__
from sir_xl.cli import main
from tests.support.reference import assert_matches, named
from tests.support.results import assert_error


def printed(capsys, *arguments):
    assert main(["eval", *arguments]) == 0
    out, err = capsys.readouterr()
    assert not err
    return out.splitlines()


def as_table(rows):
    header, *body = rows
    return [header, *([float(cell) for cell in row] for row in body)]


def test_prints_the_documented_table(capsys):
    lines = printed(capsys, "=SIR(990,10,0,0.3,0.1,0,50,10)")
    assert_matches(named("documented example 3"), as_table([line.split() for line in lines]))


def test_csv_has_full_precision(capsys):
    lines = printed(capsys, "--csv", "=SIR_EULER(99,1,0,1.5,0.5,0,5,1)")
    assert_matches(named("Euler worked example"), as_table(list(csv.reader(lines))))


def test_skipped_arguments_percentages_and_fractions(capsys):
    lines = printed(capsys, ' sir( 990, 1e1, 0, 30%, 1/10, 0, 10, , "rk23", )')
    assert_matches(named("documented example 2"), as_table([line.split() for line in lines]))


@pytest.mark.parametrize("times", ["{1,2.5}", "{1;2.5}", '{"day";1;2.5}'])
def test_array_constants(capsys, times):
    lines = printed(capsys, f"=SIR(990,10,0,0.3,0.1,0,50,{times})")
    assert [line.split()[0] for line in lines] == ["t", "1", "2.5"]


def test_one_number_semicolons_and_a_call_inside_a_call(capsys):
    assert printed(capsys, "=SIR_R0(SIR_R0(3;2);0.5)") == ["3"]


@pytest.mark.parametrize(
    ("with_semicolons", "with_commas"),
    [
        ("=SIR(990;10;0;2;0,5;10;50)", "=SIR(990,10,0,2,0.5,10,50)"),
        ("=SIR_R0(1,5E-1;2,5%)", "=SIR_R0(0.15,0.025)"),
        ("=SIR_R0(,5;1/2,5)", "=SIR_R0(0.5,0.4)"),
        ("=SIR(990;10;0;2;1;0;5;{0,5;2})", "=SIR(990,10,0,2,1,0,5,{0.5;2})"),
        ("=SIR(990;10;0;2;1;0;5;{0,5\\2})", "=SIR(990,10,0,2,1,0,5,{0.5,2})"),
        ("=SIR(990;10;0;2;0.5;0;5;{1,2})", "=SIR(990,10,0,2,0.5,0,5,{1,2})"),
        ("=SIR(990;10;0;2;1;0;5;{1,2,3})", "=SIR(990,10,0,2,1,0,5,{1,2,3})"),
    ],
)
def test_beside_semicolons_a_comma_is_a_decimal_comma(capsys, with_semicolons, with_commas):
    assert printed(capsys, with_semicolons) == printed(capsys, with_commas)


def test_the_quotes_that_windows_leaves_on_are_ignored(capsys):
    assert printed(capsys, "'=SIR_R0(3,2)'") == ["1.5"]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=SIR_R0(0.3,0)", "gamma is 0"),
        ("=SIR_R0(TRUE,1)", "beta is TRUE"),
        ("=SIR_R0(#N/A,1)", "beta is #N/A"),
        ("=SIR_R0(1/0,1)", "beta is #DIV/0!"),
        ('=SIR_R0("a""b",1)', 'beta is "a"b"'),
        ("=SIR_R0(B2,1)", '"B2,1)" where it needs a number'),
        ("=SIR(990,10,0;2;1;0;5)", "; between all"),
        ("=SIR(9.990;10;0;0,3;0,1;0;5)", "9990 or 9,990"),
        ("=SIR_R0(1,2", "closing bracket"),
        ("=SIR_R0(1,2)+1", "the end of the formula"),
        ("=SIR_R0({1,2;3},1)", "differ in length"),
        ("=SIR_R0(1,1,1,1,1,1,1,1,1)", "at most 8"),
        ("=SIR_EULR(1)", "Use SIR_EULER."),
        ("", "needs a function"),
        pytest.param("SIR(" * 2000, "where it needs", id="deep"),
    ],
)
def test_errors_go_to_stderr(capsys, formula, words):
    assert main(["eval", formula]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert_error(err.strip(), words)


@pytest.mark.parametrize(("flag", "text"), [("--version", __version__), ("--help", "eval")])
def test_runs_as_a_module(flag, text):
    assert text in subprocess.check_output([sys.executable, "-m", "sir_xl", flag], text=True)
