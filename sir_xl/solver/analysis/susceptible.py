"""Who would be where, if everybody were wholly susceptible."""

import numpy as np

from sir_xl.solver.analysis.graph import both_ways, distances, moves_of, nearest, reversed_edges
from sir_xl.solver.analysis.infection import SUSCEPTIBLE, Infection, Unknown
from sir_xl.solver.model.system import System
from sir_xl.solver.table import Floats


def made_susceptible(model: System, infection: Infection) -> Floats:
    """A matrix with a 1 where the people of a column (across) belong to a susceptible one (down).

    They go back to the nearest susceptible compartment that leads to them, or else that they lead
    to. Those linked to none stay where they are.
    """
    moves = moves_of(model.transfers)
    backward, count = reversed_edges(moves), len(model.compartments)
    links = both_ways(moves)
    exposed = {
        flow.source for flow, new in zip(model.transfers, infection.is_new, strict=True) if new
    }
    naive: set[int] = set()
    for source in sorted(exposed - {None}):  # type: ignore[type-var]
        rivals = [k for k in distances(links, [source or 0]) if k in exposed]
        named = [k for k in rivals if SUSCEPTIBLE.fullmatch(model.columns[k])]
        if len(rivals) > 1 and not named:
            raise Unknown(
                f"{' and '.join(model.columns[k][:16] for k in rivals[:2])} can both be infected, "
                "and it is not clear which is wholly susceptible. Start that one's name with S."
            )
        naive.update(named or rivals)
    matrix = np.zeros((len(model.columns), len(model.columns)))
    for k in range(count):
        homes = nearest(backward, k, naive) or nearest(moves, k, naive)
        if not homes and k not in infection.infected:
            homes = [*naive] if len(naive) == 1 and not links[k] and _is_whole(model) else [k]
        matrix[homes, k] = 1.0
    return matrix


def _is_whole(model: System) -> bool:
    """Whether N makes one population of all the compartments."""
    return "total" in model.uses or "N" in model.parameters
