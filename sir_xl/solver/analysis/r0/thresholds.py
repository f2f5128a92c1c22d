"""R0 and its kin by the next-generation matrix, for many sets of values at once.

Near the disease-free equilibrium the infected follow x' = (F - V) x, where F has the new infections
and V every other move. R0 is the largest eigenvalue of K = F / V (van den Driessche and Watmough,
Mathematical Biosciences 180, 2002).
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sir_xl.solver.analysis.equilibria.continuation import solved
from sir_xl.solver.analysis.r0.disease_free import DiseaseFree
from sir_xl.solver.analysis.r0.inference.declarations import declarations_of
from sir_xl.solver.analysis.r0.inference.infected import infection_of
from sir_xl.solver.analysis.r0.inference.normal_form import routes_of
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.analysis.r0.inference.uninfected import classes_of
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import RateJacobian
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System

R0, R_CONTROL, HERD_IMMUNITY = "r0", "r_control", "herd_immunity_threshold"
THRESHOLDS = (R0, R_CONTROL, "r_effective", "growth_rate", "doubling_time", HERD_IMMUNITY)
# Exactly at the threshold, round-off must not pass for very slow growth.
_ROUND_OFF = 1e-14
# Where the chain rule fails at zero, as for S/(N/I) or SQRT(I^2), the limit is taken from these.
_APPROACH = (1e-30, 1e-60)


class Thresholds:
    """Raises Unknown if the flows show no infection.

    Parameters and columns have a row for each name, and a column for each point.
    """

    def __init__(self, model: System) -> None:
        self.model, self.declared, self.probe = model, declarations_of(model), Probe(model)
        self.routes = routes_of(self.probe)
        self.infection = infection_of(model, self.routes, self.declared)
        self.infected = self.infection.infected
        flows = [one for one in self.routes if {one.source, one.target} & {*self.infected}]
        self._system = replace(model, transfers=tuple(flows))
        self._moves = arrays.stoichiometry(self._system)[self.infected]
        self._gains = self._moves.clip(0) * [one in self.infection.new for one in flows]
        inflows = [one for one in flows if one.source not in self.infected]
        persist = self.probe.persist([one.rate for one in inflows], self.infected)
        self.imports = [one for one, persists in zip(inflows, persist, strict=True) if persists]

    @cached_property
    def disease_free(self) -> DiseaseFree:
        classes = classes_of(self.probe, self.routes, self.infection, self.declared.protected)
        return DiseaseFree(self.model, self.routes, self.infection, classes)

    @np.errstate(all="ignore")
    def measure(self, metric: str, t: float, parameters: Floats, columns: Floats) -> Floats:
        """NaN is what does not apply."""
        if metric in (R0, R_CONTROL, HERD_IMMUNITY):
            state = self.disease_free.state(t, parameters, columns, for_r0=metric != R_CONTROL)
            ratio = spectral_radius(*self.matrices(t, parameters, state))
            return np.maximum(1 - 1 / ratio, 0.0) if metric == HERD_IMMUNITY else ratio
        per_case = self._per_case.at(t, list(parameters), np.vstack([columns, columns]))
        new, others = self._apart(per_case, t, parameters, columns)
        if metric == "r_effective":
            return spectral_radius(new, others)
        growth = _largest(new - others)
        growth[np.abs(growth) < _ROUND_OFF * np.abs(new).max(axis=(1, 2))] = 0.0
        doubling_time = np.where(growth > 0, np.log(2) / growth, np.nan)
        return growth if metric == "growth_rate" else doubling_time

    def matrices(self, t: float, parameters: Floats, state: Floats) -> tuple[Floats, Floats]:
        """F and V for each point, at a state without infection."""
        at = partial(self._jacobian.at, t, list(parameters))
        derivatives = at(state)
        if not np.isfinite(derivatives).all() or self._system.uses & having("restricted"):
            seed = np.isin(np.arange(len(state)), self.infected)[:, None]
            far, near = (at(state + x * seed) for x in _APPROACH)
            is_limit = np.isclose(far, near, 1e-9, 1e-20) & ~(np.abs(derivatives - near) < 1e-20)
            derivatives = np.where(is_limit, near, derivatives)
        return self._apart(derivatives, t, parameters, state)

    def importing(self, t: float, parameters: Floats, columns: Floats) -> Mask:
        """For each import and point, whether it brings cases when nobody is infected."""
        healthy = columns.copy()
        healthy[self.infected] = 0.0
        return np.abs(arrays.stacked(self._imports(t, parameters, healthy), columns.shape[1:])) > 0

    def _apart(
        self, derivatives: Floats, t: float, parameters: Floats, columns: Floats
    ) -> tuple[Floats, Floats]:
        derivatives[self.importing(t, parameters, columns).any(axis=0)] = np.nan
        derivatives[np.isnan(columns).any(axis=0)] = np.nan
        return self._gains @ derivatives, (self._gains - self._moves) @ derivatives

    @cached_property
    def _imports(self) -> arrays.Formulas:
        return arrays.formulas([one.rate for one in self.imports], len(self.model.compartments))

    @cached_property
    def _jacobian(self) -> RateJacobian:
        return RateJacobian(self._system, self.infected)

    @cached_property
    def _per_case(self) -> RateJacobian:
        """Among cases, a factor that they lower is held still, so that beta*S*I/N is beta*S/N for
        each of I. Such a factor reads a second copy of the columns.
        """
        columns, count = self.model.columns, len(self.model.compartments)
        rates = [one.rate for one in self._system.transfers]
        parts = [x for one in ast.distinct(rates) if one.kind == "product" for x in one.parts]
        values = [ast.times(ast.ONE, part) for part in parts]
        ill, healthy = self.probe.with_and_without(values, self.infected)
        trends = dict(zip(map(id, parts), np.sign(ill - healthy), strict=True))

        @ast.memoized
        def copied(node: Node) -> Node:
            if node.kind == "total":
                return ast.added(ast.state(len(columns) + k) for k in range(count))
            if node.kind == "state":
                return ast.state(len(columns) + int(node.value))
            return ast.with_parts(node, map(copied, node.parts))

        @ast.memoized
        def held(node: Node) -> Node:
            rises = node.kind == "product" and any(trends[id(x)] > 0 for x in node.parts)
            new = (copied(x) if rises and trends[id(x)] < 0 else held(x) for x in node.parts)
            return ast.with_parts(node, new)

        flows = tuple(replace(one, rate=held(one.rate)) for one in self._system.transfers)
        doubled = replace(self.model, counters=self.model.counters + columns, transfers=flows)
        return RateJacobian(doubled, self.infected)


def durations(others: Floats) -> Floats:
    """V's inverse: the time that a case spends in each compartment. NaN if it may never end."""
    inverse = solved(others, np.broadcast_to(np.eye(others.shape[1]), others.shape))
    totals = inverse.sum(axis=1) * np.abs(others).max(axis=(1, 2))[:, None]
    inverse[~((totals > 0) & (totals < 1 / _ROUND_OFF)).all(axis=1)] = np.nan
    return inverse


def spectral_radius(new: Floats, others: Floats) -> Floats:
    """Of K, whose rows are all zero but for the compartments that new cases enter."""
    entered = np.flatnonzero((np.abs(new) > 0).any(axis=(0, 2))).tolist() or [0]
    return np.abs(_largest(new[:, entered] @ durations(others)[:, :, entered]))


def _largest(matrices: Floats) -> Floats:
    """The largest real part among each matrix's eigenvalues."""
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0].copy()
    usable = np.isfinite(matrices).all(axis=(1, 2))
    largest = np.full(len(matrices), np.nan)
    largest[usable] = np.linalg.eigvals(matrices[usable]).real.max(axis=1)
    return largest
