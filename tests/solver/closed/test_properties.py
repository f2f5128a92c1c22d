"""Laws that every SIR curve obeys."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sir_xl.solver import Outbreak, solve_sir, step_sir


def sizes(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


people = st.just(0.0) | sizes(-9, 10)
outbreaks = st.builds(Outbreak, people, people, people, sizes(-2, 1), sizes(-2, 0))
extreme = st.just(0.0) | sizes(-140, 140)
extreme_outbreaks = st.builds(Outbreak, extreme, extreme, extreme, extreme, extreme)
spans = sizes(-1, 2)
methods = st.sampled_from(["RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"])


@given(extreme_outbreaks, sizes(-140, 140))
def test_precise_conserves_n_and_s_never_rises(outbreak, t_end):
    table = solve_sir(outbreak, 0, t_end, 30)
    assert_allclose(table.values[:, 1:].sum(axis=1), outbreak.population, rtol=1e-8)
    assert (np.diff(table["S"]) <= 1e-9 * table["S"][:-1]).all()
    assert table.values.min() >= 0


@given(outbreaks, spans, methods)
def test_scipy_methods_conserve_n_and_s_never_rises_beyond_tolerance(outbreak, t_end, method):
    table = solve_sir(outbreak, 0, t_end, 30, method)
    noise = 1e-4 * outbreak.population
    assert_allclose(table.values[:, 1:].sum(axis=1), outbreak.population, atol=noise)
    assert np.diff(table["S"]).max() <= noise


@given(outbreaks, st.sampled_from(["EULER", "RK4"]))
def test_small_fixed_steps_conserve_n_and_s_never_rises(outbreak, method):
    table = step_sir(outbreak, 0, 10, 0.05, method=method)
    assert_allclose(table.values[:, 1:].sum(axis=1), outbreak.population, rtol=1e-12)
    assert np.diff(table["S"]).max() <= 0


@given(outbreaks, spans, sizes(-9, 9))
def test_rescaling_people_rescales_the_answer(outbreak, t_end, factor):
    scaled = Outbreak(*np.multiply(outbreak.state, factor), outbreak.beta, outbreak.gamma)
    expected = solve_sir(outbreak, 0, t_end).values[:, 1:] * factor
    assert_allclose(solve_sir(scaled, 0, t_end).values[:, 1:], expected, rtol=1e-8, atol=1e-290)


@given(outbreaks, spans, sizes(-9, 9))
def test_rescaling_time_leaves_the_curve(outbreak, t_end, factor):
    scaled = Outbreak(*outbreak.state, outbreak.beta / factor, outbreak.gamma / factor)
    expected = solve_sir(outbreak, 0, t_end).values * [factor, 1, 1, 1]
    assert_allclose(solve_sir(scaled, 0, t_end * factor).values, expected, rtol=1e-8, atol=1e-290)
