import numpy as np
import pytest
from scipy import optimize, stats

from sir_xl.udfs import SIR_MODEL_SUMMARY, SIR_SENSITIVITY
from tests.support.models import VALUES, random_model, table
from tests.support.results import assert_error


def indices(metric, names=None, model="SIR", start=0, length=400, changes=None, **values):
    found = SIR_SENSITIVITY(
        model, table(**values), start, start + length, metric, None, names, changes=changes
    )
    return found if isinstance(found, str) else {row[0]: row[2] for row in found[1:]}


def sampled(metric, show, samples=200, seed=1, names=None, **bounds):
    values = {**VALUES, "idle": 1, **dict.fromkeys(bounds.keys() - VALUES.keys(), 1)}
    rows = [[name, value, *bounds.get(name, (None, None))] for name, value in values.items()]
    rows = [["name", "value", "min", "max"], *rows]
    return SIR_SENSITIVITY("SIR", rows, 0, 200, metric, show, names, samples, seed)


@pytest.mark.parametrize("seed", range(4))
def test_the_indices_of_r0_are_those_of_its_closed_form(seed):
    """R0 = beta sigma / ((sigma + mu)(gamma + mu)), for SEIR with births."""
    beta, sigma, gamma, mu = np.random.default_rng(seed).uniform(0.02, 0.6, 4).tolist()
    found = indices("r0", model="SEIR_OPEN", E=0, B=9, beta=beta, sigma=sigma, gamma=gamma, mu=mu)
    latent, ill = mu / (sigma + mu), mu / (gamma + mu)
    expected = {"beta": 1, "gamma": ill - 1, "B": 0, "sigma": latent, "mu": -latent - ill}
    assert list(found) == list(expected)
    assert found == pytest.approx(expected, abs=1e-7)


def test_the_index_of_the_final_size_is_that_of_its_equation():
    left = optimize.brentq(lambda s: np.log(s / 990) + 3 * (1000 - s) / 1000, 1, 333)
    expected = -3 * (1 - left / 1000) / (1 - 3 * left / 1000)
    assert indices("final S") == pytest.approx({"beta": expected, "gamma": -expected}, abs=1e-5)


def test_formulas_follow_even_when_they_are_listed_too():
    values = {"beta": "R0*gamma", "gamma": "1/D", "R0": 3, "D": 10}
    assert indices("r0", **values) == pytest.approx({"R0": 1, "D": 0}, abs=1e-7)
    found = indices("r0", "beta, D, gamma, R0", **values)
    assert list(found) == ["beta", "D", "gamma", "R0"]
    assert list(found.values()) == pytest.approx([1, 0, 0, 1], abs=1e-7)


def test_numbers_that_the_equations_define_or_only_the_metric_uses_are_included():
    model = [["dI/dt = -k*I"], ["k = 1/50"]]
    found = SIR_SENSITIVITY(model, [["I", 5], ["p", 0.3]], 0, 100, "p*final I")
    assert {row[0]: row[2] for row in found[1:]} == pytest.approx({"p": 1, "k": -2}, abs=1e-5)


@pytest.mark.parametrize("metric", ["peak I", "peak_time I", "final Cases/N"])
def test_the_unit_and_the_origin_of_time_do_not_matter(metric):
    def found(unit, start):
        rates = {"beta": 0.3 * unit, "gamma": 0.1 * unit, "L": start + 20 / unit}
        changes = [["L", "beta", "0.8*beta"]]
        return indices(metric, start=start, length=400 / unit, changes=changes, **rates)

    in_days = found(1, 0)
    assert abs(in_days["L"]) > 0.01
    assert found(365, 0) == pytest.approx(in_days, abs=1e-4)
    assert found(1, 45292) == pytest.approx(in_days, abs=1e-4)


def test_a_peaks_time_counts_from_the_start_in_years_and_in_formulas_of_dates():
    expected = pytest.approx(indices("peak_time I"), abs=1e-4)
    assert indices("peak_time I", start=2020) == expected
    assert indices("peak_time I/7", start=45292) == expected
    assert indices("peak_time I - DATE(2024,1,1)", start=45292) == expected
    assert indices("peak_time I - first", "beta, gamma", start=45292, first=45292) == expected


@pytest.mark.parametrize("seed", range(4))
def test_on_random_models_they_are_the_slopes_between_separate_calls(seed):
    model = random_model(seed)
    metric = f"final {next(iter(model.values))}"

    def at(name, value):
        return SIR_MODEL_SUMMARY(model.flows, table(model.values, **{name: value}), 0, 9, metric)

    for name, value, found in SIR_SENSITIVITY(model.flows, table(model.values), 0, 9, metric)[1:4]:
        slope = np.log(at(name, value * 1.001) / at(name, value / 1.001)) / np.log(1.001**2)
        assert found == pytest.approx(slope, abs=1e-4)


def test_a_zero_or_a_kink_reads_na_but_a_kink_nearby_does_not():
    assert indices("r0", model="SIRS", omega=0)["omega"] == "n/a"
    assert indices("herd_immunity_threshold", beta=0.05) == {"beta": "n/a", "gamma": "n/a"}
    capped = {"beta": "MIN(b, 0.3)"}
    assert indices("peak I", b=0.3, **capped)["b"] == "n/a"
    assert indices("r0", b=0.2999, **capped)["b"] == pytest.approx(1)
    assert indices("r0", b=0.3001, **capped)["b"] == 0


def test_the_samples_are_a_latin_hypercube_with_the_metric_last():
    header, *rows = sampled("r0", "samples", 50, beta=(0.2, 0.7), gamma=(0.1, 0.2))
    beta, gamma, r0 = np.array(rows).T
    assert header == ["beta", "gamma", "r0"]
    assert sorted(((beta - 0.2) * 100).astype(int)) == list(range(50))
    assert r0 == pytest.approx(beta / gamma)


def test_prcc_is_the_partial_correlation_from_the_inverse_of_spearmans_matrix():
    bounds = {"I": (1, 30), "beta": (0.2, 0.7), "gamma": (0.05, 0.2)}
    inverse = np.linalg.inv(stats.spearmanr(sampled("peak I", "samples", **bounds)[1:]).statistic)
    expected = -inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])
    assert [row[3] for row in sampled("peak I", "prcc", **bounds)[1:]] == pytest.approx(expected)


def test_the_interval_of_a_value_that_plays_no_part_holds_zero():
    bounds = {"beta": (0.2, 0.7), "gamma": (0.05, 0.2), "idle": (0, 1)}
    rows = [sampled("beta/gamma", "prcc", 100, seed, **bounds)[-1] for seed in range(200)]
    assert 0.91 <= np.mean([lower <= 0 <= upper for *_, lower, upper in rows]) <= 0.99


def test_a_sample_with_no_answer_is_shown_and_never_dropped():
    bounds = {"beta": (0.05, 0.15), "I": (1, 2)}
    rows = sampled("doubling_time", "samples", 20, **bounds)[1:]
    assert sum(row[-1] == "n/a" for row in rows) in (10, 11)
    assert_error(sampled("doubling_time", "prcc", 20, **bounds), "of 20 samples", '"samples"')


def test_a_metric_that_never_moves_has_no_prcc():
    assert sampled("r0", "prcc", I=(1, 20))[1][3:] == ["n/a"] * 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"beta": (0.2, None)}, ("row 5", "max")),
        ({"beta": (0.5, 0.2)}, ("row 5", "min")),
        ({"beta": (0.2, 0.5), "names": "beta, gamma"}, ("row 6", "gamma")),
        ({"beta": (0.2, 0.5), "names": [["beta"], ["gama"]]}, ("row 2", "gama")),
        ({"beta": (0.2, 0.5), "names": "beta, beta"}, ("twice",)),
        ({}, ("min", "max")),
        ({"idle": (0, 1)}, ("does not use",)),
        ({"beta": (0.2, 0.5), "samples": 3}, ("samples",)),
    ],
)
def test_bad_bounds_and_names_are_refused_by_row(options, words):
    assert_error(sampled("r0", "prcc", **options), *words)


def test_an_unknown_name_or_a_text_metric_has_no_elasticity():
    assert_error(indices("r0", [["beta"], ["gama"]]), "row 2", '"gamma"')
    assert_error(indices("stability"), "text")


@pytest.mark.parametrize("label", ["I", "I0", "I(0)", "i"])
def test_an_initial_value_is_varied_however_values_spell_it(label):
    rows = [["name", "value", "min", "max"], ["S", 990], [label, 10, 1, 9], ["R", 0]]
    rows = [[*row, None, None][:4] for row in [*rows, ["β", 0.3, 0.2, 0.4], ["gamma", 0.1]]]
    seeds, betas, found = np.array(SIR_SENSITIVITY("SIR", rows, 0, 9, "I*beta", "samples")[1:]).T
    assert found == pytest.approx(seeds * betas)
