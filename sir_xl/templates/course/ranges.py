"""Holds the ranges and limits that several lessons put on their students' inputs."""

from collections.abc import Callable

from sir_xl.templates.course.lesson import Range, Values

# Per day, for an infection that lasts from five days to two weeks.
RATES = {"beta": Range(0.2, 0.6, 0.01), "gamma": Range(0.07, 0.2, 0.005)}
# The susceptible people of a small town.
TOWN = Range(5000, 20_000, 100)
# The rate of turning infectious, for a latent period of about two to eight days.
LATENCY = Range(0.12, 0.5, 0.01)


def r0_between(least: float, most: float) -> Callable[[Values], bool]:
    """Returns a test of whether a student's beta / gamma lies within these limits."""

    def is_sensible(values: Values) -> bool:
        return least <= values["beta"] / values["gamma"] <= most

    return is_sensible
