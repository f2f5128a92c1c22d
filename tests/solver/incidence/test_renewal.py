import numpy as np
import pytest
from scipy import integrate, stats

from sir_xl.solver import InvalidInput, Series, estimate_rt
from sir_xl.udfs import SIR_RT

# The Robert Koch Institute's SARS-CoV-2 nowcast for March 2020 (CC BY 4.0).
COUNTS = [303, 321, 449, 503, 757, 984, 1336, 2020, 2574, 3238, 3603, 4353, 4434, 4677, 6019]
COUNTS += [5236, 5286, 4726]


def rt(counts, *options, every=1):
    return estimate_rt(Series("new Cases", every * np.arange(len(counts)), counts), *options)


def renewal_process(reproduction, mean, sd):
    """The weights come by quadrature: a day plus a gamma time, shared between the nearest days."""
    density = stats.gamma(((mean - 1) / sd) ** 2, scale=sd**2 / (mean - 1), loc=1).pdf
    weights = [
        integrate.quad(lambda a, k=k: (1 - abs(a - k)) * density(a), k - 1, k + 1)[0]
        for k in range(1, len(reproduction) + 1)
    ]
    random, counts = np.random.default_rng(3), [200]
    for now in reproduction[1:]:
        counts.append(random.poisson(now * np.dot(counts[::-1], weights[: len(counts)])))
    return counts


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (18, (4, 2, 7), [1.38698609146279, 1.3724373105768, 1.40161051931614]),
        (12, (4.7, 2.9, 3), [2.48881799533401, 2.44292592239545, 2.53513119844531]),
    ],
)
def test_the_posterior_is_that_of_epiestim_2_2_4(rows, options, expected):
    assert rt(COUNTS[:rows], *options).values[-1, 1:] == pytest.approx(expected, rel=1e-7)


def test_a_known_r_is_recovered_and_a_step_is_followed():
    found = rt(renewal_process([1.8] * 30 + [0.7] * 30, 5, 2), 5, 2)["Rt"]
    assert found[12:30] == pytest.approx(1.8, rel=0.06)
    assert (np.diff(found[29:37]) < 0).all()
    assert found[36:] == pytest.approx(0.7, rel=0.06)


def test_the_unit_of_time_does_not_matter():
    assert rt(COUNTS, 28, 14, every=7)["Rt"][7:] == pytest.approx(rt(COUNTS, 4, 2)["Rt"][7:])


def test_a_fixed_generation_time_gives_the_ratio_of_counts():
    assert rt(COUNTS, 3, 0, 1)["Rt"][-1] == pytest.approx((1 + 4726) / (0.2 + 6019))


def test_too_early_and_too_few_are_not_given():
    assert np.isnan(rt(COUNTS, 4, 2)["Rt"]).tolist() == [True] * 7 + [False] * 11
    assert np.isnan(rt([2, 1, 0, 2, 1, 1, 0, 2, 1, 0], 3, 1)["Rt"]).all()
    assert np.isnan(rt([0] * 9 + [50], 3, 1)["Rt"]).all()


def test_a_gap_hides_the_rows_that_depend_on_it_and_no_others():
    counts = np.array(renewal_process([1.3] * 50, 4, 1.5), dtype=float)
    whole = rt(counts, 4, 1.5)["Rt"]
    counts[15] = np.nan
    found = rt(counts, 4, 1.5)["Rt"]
    assert np.isnan(found[15:28]).all()
    assert found[7:15] == pytest.approx(whole[7:15])
    assert found[32:] == pytest.approx(whole[32:], rel=0.002)


def test_a_first_row_that_marks_the_start_keeps_its_row():
    found = SIR_RT([[k] for k in range(19)], [["n/a"], *([c] for c in COUNTS)], 4, 2)
    assert len(found) == 20
    assert found[-1][:2] == pytest.approx([18, 1.38698609146279])


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (range(0, 126, 7), (3, 1), "SIR_GROWTH"),
        ([*range(9), *range(10, 19)], (4, 2), "row 10 comes 2 after.*SIR_COUNTS"),
        ([0, *range(17)], (4, 2), "same time.*SIR_COUNTS"),
        (range(18), (4, 2, 18), "shorter window"),
        (range(18), (4, -1), "generation_sd"),
    ],
)
def test_what_has_no_reading_is_refused(times, options, words):
    with pytest.raises(InvalidInput, match=words):
        estimate_rt(Series("new Cases", times, COUNTS), *options)
