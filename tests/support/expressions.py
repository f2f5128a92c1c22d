"""Formulas without a model: x, y and z are the states, and t is the time."""

from sir_xl.solver.expression.ast import TIME, state, with_leaves
from sir_xl.solver.expression.parser import parse

LEAVES = {"x": state(0), "y": state(1), "z": state(2), "t": TIME}


class Letters:
    def knows(self, word):
        return word in LEAVES

    def is_formula(self, word):
        return False

    def split(self, word):
        return [word]


def formula(text):
    return with_leaves(parse(text, Letters()), lambda leaf: LEAVES.get(leaf.name, leaf))
