"""Who would be where, if everybody were wholly susceptible."""

import numpy as np

from sir_xl.solver.analysis.dependence import both_ways, moves_of, nearest, states_in
from sir_xl.solver.analysis.infection import Infection
from sir_xl.solver.graph import reversed_edges
from sir_xl.solver.model.system import System
from sir_xl.solver.table import Floats


def made_susceptible(model: System, infection: Infection, naive: set[int]) -> Floats:
    """A matrix with a 1 where the people of a column (across) belong to a susceptible one (down).

    They go back to the nearest susceptible compartment that leads to them, or else that they lead
    to. Those linked to none stay where they are, unless they come from a pool.
    """
    moves = moves_of(model.transfers)
    backward, count = reversed_edges(moves), len(model.compartments)
    links = both_ways(moves)
    in_pools = {k for pool in infection.pools for k in pool.members}
    sizes = {k for pool in infection.pools for k in states_in(model, pool.size)}
    matrix = np.zeros((len(model.columns), len(model.columns)))
    for k in range(count):
        homes = nearest(backward, k, naive) or nearest(moves, k, naive)
        if not homes and k not in infection.infected and nearest(moves, k, infection.exposed):
            homes = nearest(links, k, naive)  # protected before the run began
        if not homes and k not in infection.infected and k not in in_pools:
            is_apart = links[k] or k in sizes or not _is_whole(model)
            homes = [*naive] if len(naive) == 1 and not is_apart else [k]
        matrix[homes, k] = 1.0
    return matrix


def _is_whole(model: System) -> bool:
    """Whether N makes one population of all the compartments."""
    return "total" in model.uses or "N" in model.parameters
