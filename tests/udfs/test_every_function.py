"""Rules that hold for every worksheet function, whatever is added later."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sir_xl import formula
from sir_xl.catalog import functions
from tests.support.results import assert_error, assert_valid_or_error

each_function = pytest.mark.parametrize("function", functions().values(), ids=lambda f: f.name)

# Sizes near the limits are left out: they are valid, and only slow.
cells = st.one_of(
    st.sampled_from([None, "", " ", True, "#N/A", -2146826243, "1,000", "30%", "1/7", "nan"]),
    st.sampled_from([0, -0.0, 1, 2.5, -1, 1e-9, 1e9, 5e-324, 1e-300, 1e300, 1.7e308, 10**400]),
    st.sampled_from([float("nan"), float("inf"), Decimal("0.25"), dt.datetime(1900, 3, 7)]),
    st.sampled_from(["PRECISE", "BDF", "LSODA", "Radau", "EULER", "S", "I", "beta", "poisson"]),
    st.text(max_size=300),
)
values = cells | st.lists(cells, max_size=4) | st.lists(st.lists(cells, max_size=4), max_size=4)


def example_arguments(function):
    """The arguments of each of the function's examples, padded with blanks."""
    calls = []
    spy = replace(function, call=lambda *given: calls.append(given) or 0.0)
    with mock.patch.object(formula, "functions", lambda: {**functions(), function.name: spy}):
        for example in function.examples:
            formula.evaluate(example)
    return [[*call, *[None] * (len(function.arguments) - len(call))] for call in calls]


@each_function
@settings(max_examples=120)
@given(data=st.data())
def test_any_mix_of_cells_gives_a_valid_result_or_an_error(function, data):
    arguments = data.draw(st.sampled_from(example_arguments(function)))
    positions = st.integers(0, len(arguments) - 1)
    for position, value in data.draw(st.dictionaries(positions, values, max_size=3)).items():
        arguments[position] = value
    assert_valid_or_error(function.call(*arguments))


@each_function
def test_an_error_cell_is_named_in_any_argument(function):
    for arguments in example_arguments(function):
        for position, argument in enumerate(function.arguments):
            broken = [*arguments[:position], "#REF!", *arguments[position + 1 :]]
            assert_error(function.call(*broken), argument.name, "#REF!")


@each_function
def test_a_blank_required_argument_is_an_error(function):
    arguments = example_arguments(function)[-1]
    for position, argument in enumerate(function.arguments):
        result = function.call(*arguments[:position], None, *arguments[position + 1 :])
        if argument.optional:
            assert_valid_or_error(result)  # another argument may need it, as RK4 needs dt
        else:
            assert_error(result, argument.name)


# Every optional argument is in one of these, so that a new one has to be thought about.
MAY_BE_ZERO = {"s_initial", "i_initial", "r_initial", "t_start", "t_end", "counts", "tries_2"}
MAY_BE_ZERO |= {"generation_sd", "seed", "halvings"}
NEVER_ZERO = {"timesteps", "dt", "every", "tolerance", "runs", "samples", "window", "curve"}
NEVER_ZERO |= {"solve_ivp_method", "method", "metric", "show", "loss", "kind", "absent", "column"}
NEVER_ZERO |= {"name", "name_2", "names", "values", "changes", "observes", "generation_time"}


@each_function
def test_zero_is_taken_as_left_out_only_where_it_means_nothing(function):
    arguments = example_arguments(function)[-1]
    for position, argument in enumerate(function.arguments):
        if argument.optional and argument.name in NEVER_ZERO:
            before, after = arguments[:position], arguments[position + 1 :]
            left_out = function.call(*before, None, *after)
            for zero in (0, 0.0, [[0.0]]):
                assert function.call(*before, zero, *after) == left_out, argument.name
        else:
            assert not argument.optional or argument.name in MAY_BE_ZERO
            assert not argument.is_left_out(0.0), argument.name


@each_function
def test_help_fits_excels_function_wizard(function):
    for text in [function.help, *(argument.help for argument in function.arguments)]:
        assert 10 < len(text) <= 255


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('=SIR_MODEL_SUMMARY("dI/dt=-I",{"I",1},0,1.7E308,"peak I")', "too large or too small"),
        ("=SIR_GROWTH({1;2;3;4;5},{12;19;17;35;41},1E300)", "too large or too small"),
        ("=SIR_RT({1;2;3;4;5},{12;19;17;35;41},2,1,1E300)", "shorter window"),
        ("=SIR_COUNTS({3;1;3;5},,1E-320)", "every"),
    ],
)
def test_a_number_at_the_end_of_the_range_gets_a_remedy(text, words):
    with pytest.raises(formula.FormulaError, match=words):
        formula.evaluate(text)
