"""R0 and its kin by the next-generation matrix, for many sets of values at once.

Near a state without infection the infected follow x' = (F - V) x, where F has the new infections
and V every other move. R0 is the largest eigenvalue of F / V (Diekmann, Heesterbeek and Metz, 1990;
van den Driessche and Watmough, 2002).
"""

from collections.abc import Callable
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from sir_xl.solver.analysis.infection import Unknown, infection_of
from sir_xl.solver.analysis.left_out import whole_size
from sir_xl.solver.analysis.naive import naive_of
from sir_xl.solver.analysis.pools import with_pools
from sir_xl.solver.analysis.susceptible import made_susceptible
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import arrays
from sir_xl.solver.ode.batch_course import Marks
from sir_xl.solver.ode.jacobian import RateJacobian
from sir_xl.solver.table import Floats

THRESHOLDS = ("r0", "r_effective", "growth_rate", "doubling_time", "herd_immunity_threshold")
# Exactly at the threshold, round-off must not pass for very slow growth.
_ROUND_OFF = 1e-14


class Thresholds:
    """Raises Unknown if the flows show no infection."""

    def __init__(self, model: System) -> None:
        model, pools = with_pools(model)
        self.model, self.infection = model, infection_of(model, pools)
        self.slopes = RateJacobian(model, self.infection.infected, per_head=True)
        self.moves = arrays.effects(model)[self.infection.infected]
        rates = [flow.rate for flow in self.infection.imports]
        self.imports = arrays.formulas(rates, len(model.compartments))

    @cached_property
    def homes(self) -> Floats:
        return made_susceptible(self.model, self.infection, self._naive)

    @cached_property
    def _naive(self) -> set[int]:
        return naive_of(self.model, self.infection)

    @cached_property
    def _whole_sizes(self) -> Callable[..., tuple[Any, ...]]:
        sizes = [
            whole_size(self.model, self.infection, self._naive, k) for k in sorted(self._naive)
        ]
        return arrays.formulas(sizes, len(self.model.compartments))

    def measure(self, metric: str, t: float, parameters: Floats, columns: Floats) -> Floats:
        """`parameters` and `columns` have a column for each point. NaN is what does not apply."""
        with np.errstate(all="ignore"):
            if metric in ("r0", "herd_immunity_threshold"):
                columns = self._wholly_susceptible(parameters, columns)
            slopes = self.slopes.at(t, list(parameters), columns)
            slopes[self._importing(t, parameters, columns).any(axis=0)] = np.nan
            is_new = np.array(self.infection.is_new)
            new, others = (self.moves * is_new) @ slopes, (self.moves * ~is_new) @ slopes
            if metric in ("growth_rate", "doubling_time"):
                growth = _largest(new + others)
                growth[np.abs(growth) < _ROUND_OFF * np.abs(new).max(axis=(1, 2))] = 0.0
                return (
                    growth
                    if metric == "growth_rate"
                    else np.where(growth > 0, np.log(2) / growth, np.nan)
                )
            ends = _largest(others) < -_ROUND_OFF * np.abs(others).max(axis=(1, 2))
            others[~ends] = -np.eye(len(self.moves))
            ratio = np.where(ends, np.abs(_largest(np.linalg.solve(-others, new))), np.nan)
            return np.maximum(1 - 1 / ratio, 0.0) if metric == "herd_immunity_threshold" else ratio

    def why_no_r0(self, t: float, parameters: Floats, columns: Floats) -> str:
        try:
            is_known = np.isfinite(self.measure("r0", t, parameters, columns)).all()
        except Unknown as unknown:
            return str(unknown)
        with np.errstate(all="ignore"):
            importing = self._importing(
                t, parameters, self._wholly_susceptible(parameters, columns)
            )
        for flow in compress(self.infection.imports, importing[:, 0]):
            return (
                f"The flow {self.model.describe(flow)} goes on when nobody is infected, so there "
                "is no state without infection. Set that part of it to 0, or bring cases in "
                "through changes instead."
            )
        return (
            ""
            if is_known
            else (
                "A case would never end, or a rate has no value without infection. Check that the "
                "infected leave at a rate above zero."
            )
        )

    def _importing(self, t: float, parameters: Floats, columns: Floats) -> Marks:
        """For each import and point, whether it brings cases at these values."""
        healthy = columns.copy()
        healthy[self.infection.infected] = 0.0
        return np.abs(arrays.stacked(self.imports(t, parameters, healthy), columns.shape[1:])) > 0

    def _wholly_susceptible(self, parameters: Floats, columns: Floats) -> Floats:
        """People with several homes are shared out by the homes' own sizes."""
        sizes = columns + 1e-300
        shares = self.homes.T @ sizes
        people: Floats = sizes * (self.homes @ np.where(shares > 0, columns / shares, 0.0))
        count, homes = len(self.model.compartments), sorted(self._naive)
        people[count:] = columns[count:]
        wholes = arrays.stacked(self._whole_sizes(0.0, parameters, ()), columns.shape[1:])
        people[homes] = np.maximum(people[homes], np.nan_to_num(wholes, posinf=0.0))
        return people


def _largest(matrices: Floats) -> Floats:
    """The largest real part among each matrix's eigenvalues."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0].copy()
    usable = np.isfinite(matrices).all(axis=(1, 2))
    largest = np.full(len(matrices), np.nan)
    largest[usable] = np.linalg.eigvals(matrices[usable]).real.max(axis=1)
    return largest
