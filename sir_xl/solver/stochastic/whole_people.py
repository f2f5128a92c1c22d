"""Holds a simulation to whole people, and to no more of them than can be counted exactly."""

from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput

# Floats count exactly up to 9e15.
MOST_PEOPLE = 1e15


def check_whole(subject: str, people: float) -> None:
    """Raises InvalidInput unless `people` is countable, and whole apart from round-off."""
    if people > MOST_PEOPLE:
        raise InvalidInput(f"{subject} is {people:.6g}. Enter at most {MOST_PEOPLE:g} people.")
    if abs(people - round(people)) > 1e-9 + 1e-15 * people:
        raise InvalidInput(
            f"{subject} is {people:.10g}, but chance needs whole people. Enter a whole number, and "
            "not a share of the population."
        )


def too_many_people(t: float) -> IntegrationFailed:
    """Returns the error for a run whose numbers have grown past counting by time `t`."""
    return IntegrationFailed(
        f"the numbers pass {MOST_PEOPLE:g} by t = {t:.6g}, too many to count. Use an earlier t_end."
    )
