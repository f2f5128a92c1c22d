"""Random models, printed in each notation and then garbled. The typed model is the reference."""

import random
import re

import pytest

from sir_xl.cells import models
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.model.explanation import reading_of
from tests.support.models import random_model, table

GREEK = {"beta": "β", "mu": "μ", "rho": "ρ", "omega": "ω"}
ITALIC = {ord("A") + k: 0x1D434 + k for k in range(26)} | {
    ord("a") + k: 0x210E if k == 7 else 0x1D44E + k for k in range(26)
}


def greek(text):
    return re.sub("|".join(GREEK), lambda m: GREEK[m[0]], text)


def latex(name, right):
    right = re.sub(r"(\w+)/(N|3\b|300|\(.*?\))", r"\\frac{\1}{\2}", right)
    right = re.sub("|".join(GREEK), r"\\\g<0>", right).replace("COS", r"\cos")
    right = right.replace("*", r" \cdot ").replace("(", r"\left(").replace(")", r"\right)")
    return re.sub(r"_(\d)", r"_{\1}", rf"\frac{{\mathrm{{d}}{name}}}{{dt}} &= {right}, \\")


NOTATIONS = {
    "typed": lambda name, right: f"d{name}/dt = {right}",
    "prime": lambda name, right: f"{name}′ = {greek(right).replace('*', '·')}",
    "newton": lambda name, right: f"{name}\u0307 = {greek(right)}",
    "latex": latex,
    "word": lambda name, right: f"(d{name}(t))/dt={greek(right)}".translate(ITALIC),
    "pdf": lambda name, right: f"d{name} dt = {greek(right).replace('-', '−')}",
    "odin": lambda name, right: f"deriv({name}) <- {right}",
    "madonna": lambda name, right: f"d/dt({name}) = {right} {{people daily}}",
    "matlab": lambda name, right: f"d{name}dt = {right.replace('*', '.*')}; % people",
}


def printed(model, notation):
    sides = [re.fullmatch(r"d(\w+)/dt =(.*)", line).groups() for line in model.equations]
    return [NOTATIONS[notation](name, right.strip() or "0") for name, right in sides]


def reading(lines, model):
    """SIR_EXPLAIN's rows, without its slow search for an equilibrium; or else the refusal."""
    try:
        built, _ = models.model([[line] for line in lines], table(model.values), None)
        return reading_of(built)
    except InvalidInput as refusal:
        return str(refusal)


def equations(rows):
    return [row for row in rows if row[0] != "note"]


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize("seed", range(8))
def test_printed_and_read_back_a_model_has_the_same_rates(seed, notation):
    model = random_model(seed)
    found = reading(printed(model, notation), model)
    assert not isinstance(found, str), found
    assert equations(found) == equations(reading(printed(model, "typed"), model))


def symbols(rows):
    """The names and numbers in each equation."""
    return {item: re.findall(r"[\w.]+", text) for item, text in rows if item.endswith("/dt")}


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize("seed", range(2))
def test_one_wrong_character_never_loses_a_line_or_a_term(seed, notation):
    model, draw = random_model(seed), random.Random(seed)
    lines = printed(model, notation)
    whole = symbols(reading(lines, model))
    places = [(0, k) for k in range(lines[0].index(" ", 8) if " " in lines[0][8:] else 12)]
    places += [
        (row, draw.randrange(len(lines[row]))) for row in draw.choices(range(len(lines)), k=15)
    ]
    for row, k in places:
        for wrong in ("", draw.choice("xS2 =(){}/*-.,;'_^\\&")):
            line = lines[row][:k] + wrong + lines[row][k + 1 :]
            rows = reading([*lines[:row], line, *lines[row + 1 :]], model)
            is_shown = isinstance(rows, str) or f"row {row + 1} defines" in str(rows)
            if not (is_shown or line.startswith(";")):  # ; makes a remark, as # does
                found = symbols(rows)
                assert len(found) == len(whole), line
                # The character may itself have been a name, or have joined two.
                assert sum(map(len, found.values())) >= sum(map(len, whole.values())) - 1, line
