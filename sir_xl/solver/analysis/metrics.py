"""The names of a model's metrics."""

import re
from collections.abc import Collection
from typing import NamedTuple

from sir_xl.solver.analysis.r0.thresholds import R_CONTROL, THRESHOLDS
from sir_xl.solver.core.checks import HYPHEN
from sir_xl.solver.model import names
from sir_xl.solver.model.system import System

INFECTED, STABILITY, PERIOD = "infected", "stability", "period"
PEAK, PEAK_TIME, FINAL, EQUILIBRIUM = "peak", "peak_time", "final", "equilibrium"
# The columns at a given time; and one of the system's observed formulas, at the start.
AT, START = "at", "start"
TEXTS = (INFECTED, STABILITY)


class Metric(NamedTuple):
    """A peak may be that of the `columns` themselves, or of their rate."""

    kind: str
    columns: tuple[int, ...] = ()
    is_rate: bool = False
    time: float = 0.0

    @property
    def curve(self) -> tuple[tuple[int, ...], bool]:
        return self.columns, self.is_rate


def metrics_of(model: System) -> dict[str, Metric]:
    """Those of the full summary, which must keep its size. Later ones are given by name."""
    metrics = {name: Metric(name) for name in (INFECTED, *THRESHOLDS) if name != R_CONTROL}
    people = {
        name: parts for name, parts in model.outputs.items() if parts[0] < len(model.compartments)
    }
    for name, parts in model.outputs.items():
        if name in people:
            metrics |= {f"{kind} {name}": Metric(kind, parts) for kind in (PEAK, PEAK_TIME, FINAL)}
        else:
            metrics[f"{FINAL} {name}"] = Metric(FINAL, parts)
            metrics |= {
                f"{kind} new {name}": Metric(kind, parts, True) for kind in (PEAK, PEAK_TIME)
            }
    metrics |= {
        f"{EQUILIBRIUM} {name}": Metric(EQUILIBRIUM, parts) for name, parts in people.items()
    }
    return metrics | {name: Metric(name) for name in (STABILITY, PERIOD)}


def find_metric(model: System, text: str) -> tuple[str, Metric] | None:
    """Spaces, hyphens and underscores are alike, so "peak_I" and "peak-time I" are found too."""
    metrics = metrics_of(model) | {R_CONTROL: Metric(R_CONTROL)}
    found = text if text in metrics else _label(text, metrics)
    if found is None or _is_difference(text, metrics, model):
        return None
    return found, metrics[found]


def _label(text: str, labels: Collection[str]) -> str | None:
    spaced = {_spaced(label): label for label in labels}
    kind, _, column = _spaced(text).partition(" ")
    return spaced.get(names.find(f"{kind.lower()} {column}".strip(), spaced) or "")


def _spaced(text: str) -> str:
    """A hyphen at either end joins no words, and stays."""
    return " ".join(re.sub(rf"_|(?<=.){HYPHEN}(?=.)", " ", text.strip()).split())


def _is_difference(text: str, labels: Collection[str], model: System) -> bool:
    """Whether a hyphen could be a minus, as in "final S-R", which is then not "final S_R"."""
    known = {"N", *model.outputs, *model.parameters, *(name for name, _ in model.unused_values)}

    def is_operand(side: str) -> bool:
        return side.isdecimal() or bool(names.find(side, known) or _label(side, labels))

    return any(
        is_operand(text[: hyphen.start()].strip()) and is_operand(text[hyphen.end() :].strip())
        for hyphen in re.finditer(HYPHEN, text)
    )
