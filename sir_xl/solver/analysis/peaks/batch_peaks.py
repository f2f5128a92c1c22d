"""Collects the turns that many points' curves pass, and finds each point's highest."""

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.ode.batch.dop853 import BatchDOP853
from sir_xl.solver.ode.batch.solver import BatchState

_SECANT_STEPS = 3
# Heights this close cannot be told apart at the tolerance of the steps, so neither can their times.
_TOO_CLOSE = 2e-6
# Turns whose rough height is below this share of the best so far are not looked at again.
_CONTENDING = 0.9


class BatchPeaks:
    def __init__(self, method: BatchDOP853, count: int) -> None:
        self.method = method
        self.best = np.full(count, -np.inf)
        self.edges: list[tuple[Indices, Floats, Floats]] = []
        self.turns: list[tuple[Floats | Indices, ...]] = []

    def note_edge(self, batch: BatchState, marks: Mask) -> None:
        index, heights = batch.index[marks], batch.curve[0, marks]
        self.edges.append((index, batch.t[marks], heights))
        self.best[index] = np.fmax(self.best[index], heights)

    def note_turn(self, batch: BatchState, after: Floats) -> None:
        """The curve turns down within the batch' step, to the height and derivative `after`."""
        index, h, before = batch.index, batch.h, batch.curve
        at_most = np.maximum(before[0] + h * before[1], after[0] - h * after[1])
        best = self.best[index]
        kept = at_most >= best - (1 - _CONTENDING) * np.abs(best)
        self.best[index] = np.fmax(best, np.maximum(before[0], after[0]))
        if kept.any():
            start = batch.y, batch.derivative, batch.parameters, batch.limits
            given = index, batch.t, h, *start, before, after
            self.turns.append(tuple(table[..., kept] for table in given))

    def highest(self, finals: Floats) -> tuple[Floats, Floats]:
        """Each point's height and time: NaN without a final value, as is the time in a tie."""
        index, times, heights = map(
            np.concatenate, zip(*self.edges, *self._polished(), strict=True)
        )
        tops, first, last = np.full((3, len(finals)), [[-np.inf], [np.inf], [-np.inf]])
        np.maximum.at(tops, index, heights)
        close = heights >= tops[index] - _TOO_CLOSE * np.abs(tops[index])
        np.minimum.at(first, index[close], times[close])
        np.maximum.at(last, index[close], times[close])
        tops[np.isnan(finals)] = np.nan
        return tops, np.where((first == last) & (tops == tops), first, np.nan)

    def _polished(self) -> list[tuple[Indices, Floats, Floats]]:
        """From the top of a cubic through the step's ends, by steps of ever better length."""
        if not self.turns:
            return []
        joined = [np.concatenate(tables, axis=-1) for tables in zip(*self.turns, strict=True)]
        index, t, h, y, derivative, parameters, limits, (low, rising), (high, falling) = joined
        mean, p = (high - low) / h, list(parameters)
        bend, turn = 3 * (rising + falling - 2 * mean), 3 * mean - 2 * rising - falling
        root = np.sqrt(np.maximum(turn**2 - bend * rising, 0.0))
        share = np.clip(np.nan_to_num(rising / (root - turn), nan=0.5), 0.0, 1.0)
        reach, curvature = h * share, np.minimum(2 * (bend * share + turn) / h, -1e-300)
        earlier: tuple[Floats, Floats] | None = None
        for _ in range(_SECANT_STEPS):
            reached, _ = self.method.step(t, y, derivative, reach, p, limits)
            height, gradient = self.method.wanted(
                np.clip(t + reach, *limits), p, reached, np.empty((2, len(t)))
            )
            if earlier:
                secant = (gradient - earlier[1]) / (reach - earlier[0])
                curvature = np.where(
                    (secant < 0) & (np.abs(reach - earlier[0]) > 1e-9 * h), secant, curvature
                )
            earlier, reach = (reach, gradient), np.clip(reach - gradient / curvature, 0.0, h)
        move = reach - (earlier or (reach,))[0]
        # A corner, or a plateau whose derivative is all round-off, does not settle.
        is_level = np.abs(gradient) * h <= 1e-7 * np.abs(height)
        settled = np.abs(move) <= 1e-4 * h
        times = np.where(settled, t + reach, np.nan)
        return [(index, times, np.where(settled | is_level, height + gradient * move / 2, np.nan))]
