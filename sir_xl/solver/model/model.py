"""The public face of a model."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import replace

from sir_xl.solver.core.cache import CACHE
from sir_xl.solver.model.inputs import Change, Source, TypedModel, TypedValues
from sir_xl.solver.model.parse.values import entries
from sir_xl.solver.model.reading import Reading, read
from sir_xl.solver.model.system import System


class Model(System):
    """A preset's name, equations or a list of flows, with every initial value and parameter.

    Equations are one text or a list of lines. A value is a number, a date or a formula.
    `compartments` and `counters` name the columns of a solution. A model cannot be altered.
    """

    source: Source
    _reading: Reading

    def __init__(self, flows: TypedModel, values: TypedValues) -> None:
        source = Source(copy(flows), entries(values))
        reading = read(source)
        vars(self).update(vars(reading.system), source=source, _reading=reading)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model cannot be altered. Make a new one.")

    def read_with(
        self,
        changes: Sequence[Change],
        observed: Sequence[str] = (),
        varied: Sequence[tuple[str, str]] = (),
    ) -> System:
        return self._shared_reading(changes, observed, varied).system

    def reading_with(
        self,
        changes: Sequence[Change],
        observed: Sequence[str] = (),
        varied: Sequence[tuple[str, str]] = (),
    ) -> Reading:
        """Looking a name up may add it to the values, so each caller is given its own."""
        reading = copy(self._shared_reading(changes, observed, varied))
        vocabulary = copy(reading.vocabulary)
        frozen = {id(entry): entry for entry in vocabulary.values.entries.values()}
        vocabulary.values = deepcopy(vocabulary.values, frozen)
        vars(reading).update(vocabulary=vocabulary)
        return reading

    def _shared_reading(
        self, changes: Sequence[Change], observed: Sequence[str], varied: Sequence[tuple[str, str]]
    ) -> Reading:
        """These may bring in more values, and displace formulas, so the model is read again."""
        if not (changes or observed or varied):
            return self._reading
        source = replace(
            self.source, changes=tuple(changes), observed=tuple(observed), varied=tuple(varied)
        )
        return CACHE.get("reading", source, lambda: _compiled(source))


def _compiled(source: Source) -> Reading:
    reading = read(source)
    _ = reading.system  # made now, so that the cache counts it
    return reading
