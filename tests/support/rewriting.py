"""Other ways to name, order and write a model, none of which may change its R0."""

from dataclasses import replace

from sir_xl.udfs import SIR_NEXT_GENERATION

# Names that mean something else, or nothing.
NAMES = ["S", "Sv", "S2", "V", "Vac", "I", "R", "E", "D", "Immune", "X", "Prey", "Z1", "Q"]
EQUAL_FORMS = [
    "MAX(0,{})",
    "ABS({})",
    "IF(P>0,{},0)",
    "(({})^1)",
    "2*({})/2",
    "(3*({}))*3^-1",
    "MIN({},1E+30)",
    "((1+k0)*(1+k0)^-1*({}))",
]


def working(model, values):
    rows = SIR_NEXT_GENERATION(model, values)
    assert not isinstance(rows, str), rows
    return dict(rows)


def numbers(model, values):
    found = working(model, values)
    return {name: found[name] for name in ("r0", "r_control")}


def assert_same_however_written(model, expected, draw, names, rewrite):
    """Tries flows and equations: as given, with each rate rewritten, and renamed and shuffled."""
    assert numbers(model.flows, model.values) == expected
    assert numbers(model.equations(), model.values) == expected

    flows = [[source, target, rewrite(rate)] for source, target, rate in model.flows]
    assert numbers(flows, model.values) == expected
    assert numbers(replace(model, flows=flows).equations(), model.values) == expected

    new_names = dict(zip(model.start, draw.sample(names, len(model.start)), strict=True))
    other = model.renamed(new_names | {name: f"c_{name[::-1]}" for name in model.parameters})
    draw.shuffle(other.flows)
    other.start = dict(draw.sample(list(other.start.items()), len(other.start)))
    assert numbers(other.flows, other.values) == expected
    assert numbers(other.equations(), other.values) == expected
