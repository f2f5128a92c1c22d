"""Reads a metric: a label such as "peak I", or a formula of labels and values.

Each label gives way to a name of its own, and the rest is the formula language of the rates.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.analysis import metrics as kinds
from sir_xl.solver.analysis.metrics import Metric, find_metric
from sir_xl.solver.core import dates
from sir_xl.solver.core.checks import HYPHEN
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_METRICS, MAX_RATE_LENGTH
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression import fraction_signs
from sir_xl.solver.expression.ast import Node, names_in, state, walk, with_leaves
from sir_xl.solver.expression.lexer import NAME, NUMBER, BadFormula, is_number
from sir_xl.solver.expression.parser import parse
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System

# A label has up to four words, as "peak time new Cases" has.
_WORDS = re.compile(rf"(?<![\w.]){NAME}(?:(?:\s+|{HYPHEN}){NAME}){{0,3}}")
_AT = re.compile(
    rf"(?i)(?<![\w.])({NAME})\s+at\s+(?:(?:t\s*=|day)\s*)?"
    rf"(\d{{4}}-\d\d-\d\d|{fraction_signs.FRACTION.pattern}|-?{NUMBER})(?![\w.])"
)
# I(30) and peak(I), as they are written by hand.
_CALLED = re.compile(rf"(?<![\w.])({NAME})\( *({NAME}|{NUMBER}) *\)")
_MORE_OF_THE_TIME = re.compile(r"[/.][0-9]+[/.][0-9]|\s*[-+−]\s*[0-9]")
_STRAY = re.compile(r"(?i)\b(?:peak(?:_time)?|final|equilibrium|at)\b")
_ADDED = re.compile(rf"\s*[-+−]?\s*({NAME})(?![\w(]|\s+at\b|\s*[*/^])")
_PLACEHOLDER = "__metric"


@dataclass(frozen=True)
class MetricFormula:
    """`tree` has state(k) for the k-th of `metrics`. `observed` is what `system` was read with."""

    label: str
    tree: Node
    metrics: dict[str, Metric]
    system: System
    t_start: float
    t_end: float
    observed: Sequence[str] = ()

    @property
    def alone(self) -> Metric | None:
        """The metric, if the formula is no more than that."""
        return next(iter(self.metrics.values())) if self.tree == state(0) else None

    def refuse_text(self) -> None:
        if self.alone and self.alone.kind in kinds.TEXTS:
            raise InvalidInput(f'metric is {self.label}, which is text. Use one such as "r0".')

    def combined(self, values: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """NaN wherever a part is, even one in a branch of an IF that is not taken."""
        if self.alone:
            return values[0]
        with np.errstate(all="ignore"):
            (found,) = arrays.formulas([self.tree], 0)(0.0, (), values)
        return np.where(np.isfinite(found) & ~np.isnan(values).any(axis=0), found, np.nan)


def read_metric(
    model: Model,
    text: str,
    t_start: float,
    t_end: float,
    changes: Sequence[Change] = (),
    varied: Sequence[tuple[str, str]] = (),
) -> MetricFormula:
    reading = model.reading_with(changes)
    if found := find_metric(reading.system, text):
        system = model.read_with(changes, varied=varied) if varied else reading.system
        return MetricFormula(found[0], state(0), dict([found]), system, t_start, t_end)
    known = {"N", *reading.system.outputs, *reading.draft.places, *model.source.values}
    reader = _Reader(text, reading.system, known, t_start, t_end)
    tree = reader.tree()
    # A product, so that a value r is not taken for the column R.
    observed = [f"1*{name}" for name in reader.values]
    system = model.read_with(changes, observed, varied)
    return MetricFormula(text.strip(), tree, reader.metrics, system, t_start, t_end, observed)


class _Reader:
    """Collects the `metrics` that the text names, and the `values` among them."""

    def __init__(
        self, text: str, system: System, known: Collection[str], t_start: float, t_end: float
    ) -> None:
        self.text, self.system, self.known = text, system, known
        self.t_start, self.t_end = t_start, t_end
        self.metrics: dict[str, Metric] = {}
        self.values: list[str] = []

    def tree(self) -> Node:
        if len(self.text) > MAX_RATE_LENGTH:
            raise self._refusal(f"is longer than {MAX_RATE_LENGTH:,} characters. Shorten it.")
        if _PLACEHOLDER in self.text:
            raise self._unknown(_PLACEHOLDER)
        text = self._with_labels_named(_AT.sub(self._at, _CALLED.sub(self._called, self.text)))
        if (stray := _STRAY.search(text)) and not self.knows(stray[0]):
            raise self._unknown(stray[0])
        try:
            tree = parse(text, self)
        except BadFormula as fault:
            complaint = re.sub(rf"{_PLACEHOLDER}\w*", "a metric", str(fault))
            raise self._refusal(complaint) from None
        resolved = with_leaves(tree, self._leaf)
        # Whoever writes I/N or MAX(I) is thinking of the curve, and not of its start.
        is_people = all(names.find(name, ["N", *self.system.outputs]) for name in names_in(tree))
        if is_people or any(n.kind in ("MAX", "MIN") and len(n.parts) == 1 for n in walk(tree)):
            raise self._refusal(
                f"is {quoted(self.text, 24)}, which does not say when. Write it like "
                f'"peak {self._example}", "final {self._example}/N" or "{self._example} at 30".'
            )
        return resolved

    def knows(self, word: str) -> bool:
        return word.startswith(_PLACEHOLDER) or names.find(word, self.known) is not None

    def is_formula(self, word: str) -> bool:
        return False

    def arguments(self, word: str) -> tuple[str, ...]:
        return ()

    def split(self, word: str) -> list[str]:
        return [word]

    def _called(self, match: re.Match[str]) -> str:
        word, inside = match.groups()
        if is_number(inside) and inside != "0" and names.find(word, self.system.outputs):
            return f"({word} at {inside})"
        return f"({word} {inside})" if _STRAY.fullmatch(word) else match[0]

    def _with_labels_named(self, text: str) -> str:
        position = 0
        while words := _WORDS.search(text, position):
            ends = [word.end() for word in re.finditer(NAME, words[0])]
            position = words.start() + ends[0]
            for end in reversed(ends):  # the longest label first
                if found := self._label(words[0][:end]):
                    after = text[words.start() + end :]
                    self._refuse_doubtful_sum(*found, after)
                    text = text[: words.start()] + self._named(*found)
                    position, text = len(text), text + after
                    break
        return text

    def _label(self, words: str) -> tuple[str, Metric] | None:
        """A value R0 is itself, and only r0 is the metric."""
        found = find_metric(self.system, words)
        return None if found and found[0] != words and words in self.known else found

    def _refuse_doubtful_sum(self, label: str, metric: Metric, after: str) -> None:
        added = _ADDED.match(after)
        column = added and names.find(added[1], self.system.outputs)
        if column and metric.columns not in ((), self.system.outputs[column]):
            raise self._refusal(
                f"has {quoted(column, 12)} after {quoted(label, 20)}, which reads two ways. Give "
                f"it a metric of its own, as in final {column[:12]}, or write {column[:12]}(0) "
                "for its start."
            )

    def _at(self, match: re.Match[str]) -> str:
        column = names.find(match[1], self.system.outputs)
        if column is None:
            raise self._unknown(f"{match[1]} at")
        if _MORE_OF_THE_TIME.match(match.string, match.end()):
            raise self._refusal(
                f"has more after {quoted(match[0], 20)}. Give the time as one number or like "
                "2024-03-31, and put that metric in brackets."
            )
        try:
            time = dates.iso_date(match[2]) or fraction_signs.to_float(match[2])
        except ValueError:
            raise self._refusal(f"has {match[2]}, which is not a date. Correct it.") from None
        if not self.t_start <= time <= self.t_end:
            first, last = map(dates.shown_time, (self.t_start, self.t_end))
            raise self._refusal(
                f"asks for {dates.shown_time(time)}. Use a time from t_start, {first}, to t_end, "
                f"{last}."
            )
        metric = Metric(kinds.AT, self.system.outputs[column], time=time)
        return self._named(f"{column} at {time!r}", metric)

    def _named(self, label: str, metric: Metric) -> str:
        if metric.kind in kinds.TEXTS:
            raise self._refusal(f"has {label}, which is text. Ask for it alone.")
        self.metrics[label] = metric
        if len(self.metrics) - len(self.values) > MAX_METRICS:
            raise self._refusal(f"has more than {MAX_METRICS} metrics. Use fewer.")
        return f" {_PLACEHOLDER}{list(self.metrics).index(label)} "

    def _leaf(self, leaf: Node) -> Node:
        if leaf.kind != "name":
            return leaf
        word = leaf.name
        if not word.startswith(_PLACEHOLDER):
            word = self._value(word).strip()
        return state(int(word.removeprefix(_PLACEHOLDER).removesuffix("(0)")))

    def _value(self, word: str) -> str:
        name = names.find(word.removesuffix("(0)"), self.known)
        if name is None:
            raise self._unknown(word)
        is_counter = self.system.outputs.get(name, (-1,))[0] >= len(self.system.compartments)
        if is_counter and not word.endswith("(0)"):
            raise self._refusal(f"has {name[:16]} alone. Write final {name[:16]}, for its total.")
        if name not in self.values:
            self.values.append(name)
        return self._named(f"{name}(0)", Metric(kinds.START, (self.values.index(name),)))

    @property
    def _example(self) -> str:
        return "I" if "I" in self.system.outputs else next(iter(self.system.outputs))[:12]

    def _unknown(self, word: str) -> InvalidInput:
        column = self._example
        is_label = re.fullmatch(rf"(?:[\w\s]|(?<=\w){HYPHEN})*", self.text)
        kind = " in that form" if _STRAY.fullmatch(word) and not is_label else ""
        subject = "which" if is_label else f"with {quoted(word, 16)}{kind}, which"
        return InvalidInput(
            f"metric is {quoted(self.text, 24)}, {subject} this model does not have. Use r0, "
            f'"peak {column}", "final {column}/N" or the like; SIR_MODEL_SUMMARY without a metric '
            "lists them all."
        )

    def _refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"metric {complaint}")
