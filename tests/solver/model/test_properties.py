"""What holds for every model, tried on seeded random ones."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sir_xl.udfs import SIR_EXPLAIN, SIR_FLOWS, SIR_MODEL
from tests.solver.model.test_presets import TABLE
from tests.support.models import last, random_model, table
from tests.support.results import assert_error, assert_valid_or_error

each_seed = pytest.mark.parametrize("seed", range(60))


def end(model, values, changes=None):
    return last(SIR_MODEL(model, values, 0, 12, 2, None, None, changes))


@each_seed
def test_flows_and_their_shuffled_equations_give_the_same_curves(seed):
    model = random_model(seed)
    values = table(model.values)
    assert end(model.equations, values) == pytest.approx(end(model.flows, values), rel=1e-7)


@each_seed
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_the_explanation_typed_back_gives_the_same_curves(seed, form):
    model = random_model(seed)
    typed, values = getattr(model, form), table(model.values)
    explanation = SIR_EXPLAIN(typed, values)
    equations = [f"{item} = {reading}" for item, reading in explanation if item.endswith("/dt")]
    for typed_back in (explanation, equations):
        assert end(typed_back, values) == pytest.approx(end(typed, values), rel=1e-7)


@pytest.mark.parametrize("preset", [row[0] for row in SIR_FLOWS("all")[1:]])
def test_each_presets_explanation_is_that_preset(preset):
    changes = [[5, "gamma", "2*gamma"]]
    explanation = SIR_EXPLAIN(preset, TABLE, changes)
    assert end(explanation, TABLE, changes) == pytest.approx(end(preset, TABLE, changes), rel=1e-7)


@each_seed
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_deleting_any_used_name_is_an_error(seed, form):
    model = random_model(seed)
    for name in model.values:
        result = SIR_MODEL(getattr(model, form), table(model.values, **{name: None}), 0, 1)
        assert_error(result, f'"{name}"')


WORDS = ["S", "I", "s", "r", "beta", "β", "N", "t", "e", "elapsed", "SI", "dS", "Cases", "x", "2"]
SIGNS = [*"+-*/^(),;=' #\n", "<-", "/dt", "(t)", "(0)", "IF(", "DATE(", "0", "1e308", "2020-03-16"]
texts = st.lists(st.sampled_from(WORDS + SIGNS), max_size=12).map("".join)
rights = st.recursive(
    st.sampled_from([*WORDS, "0", "1e308", "1e-300"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from([*(f"({{}}{s}{{}})" for s in "+-*/^= "), "-{}", "EXP({})", "MIN({},{})"]),
        inner,
        inner,
    ),
    max_leaves=6,
)
lefts = st.sampled_from(["dS/dt", "I'", "dCases", "dx/dt", "x", "N", "beta", "S(0)", "dS", "t"])
lines = st.builds("{} = {}".format, lefts, rights)
cells = st.one_of(
    st.sampled_from([None, "", 0.0, 2.5, -1.0, 43891.0, True, "#N/A", "1,000", "2020-03-16"]),
    st.sampled_from(["from", "to", "rate", "name", "value", "time", "notes", "=", "note", "-"]),
    st.sampled_from(WORDS),
    lefts,
    rights,
    lines,
    texts,
    st.text(max_size=8),
)
grids = st.integers(1, 5).flatmap(
    lambda width: st.lists(st.lists(cells, min_size=width, max_size=width), min_size=1, max_size=5)
)
SOUND = [["S", 9.0], ["I", 1.0], ["R", 0.0], ["beta", 0.3], ["gamma", 0.1], ["r", 0.2], ["x", 1.0]]
formulas = st.dictionaries(st.sampled_from(["S", "beta", "x", "N", "r"]), rights, max_size=3)


@settings(max_examples=500)
@given(
    model=st.just("SIR")
    | grids
    | st.lists(lines, min_size=1, max_size=4, unique_by=lambda x: x[:2]),
    values=grids | formulas.map(lambda changed: table(dict(SOUND) | changed)),
    changes=st.none()
    | grids
    | st.tuples(rights, st.sampled_from(WORDS), rights).map(lambda r: [r]),
    start=st.sampled_from([0.0, 43891.0]),
)
def test_any_tables_give_a_table_or_an_error(model, values, changes, start):
    assert_valid_or_error(SIR_MODEL(model, values, start, start + 3, 2, "RK4", 0.5, changes))
    assert_valid_or_error(SIR_EXPLAIN(model, values, changes))


@settings(max_examples=300)
@given(rights, rights)
def test_multiplying_out_never_changes_the_equations(first, second):
    """As signed births, the same right sides are never multiplied out."""
    values = table(dict(SOUND), e=0.5, s=2.0, SI=3.0, dS=4.0, Cases=5.0, N=7.0)
    as_births = SIR_MODEL([[None, "S", first], [None, "I", second]], values, 1, 2, 2, "EULER", 1)
    as_equations = SIR_MODEL([f"S' = {first}", f"I' = {second}"], values, 1, 2, 2, "EULER", 1)
    if not isinstance(as_births, str) and "e308" not in first + second:
        assert last(as_equations) == pytest.approx(last(as_births), rel=1e-9, abs=1e-6)
