"""The solver's exceptions. Each message says what was found and what to do."""


class InvalidInput(ValueError):
    """An argument cannot be used. The message names it, and says what to enter instead.

    Examples
    --------
    >>> from sir_xl.solver import InvalidInput, Outbreak
    >>> try:
    ...     Outbreak(990, 10, 0, beta=-0.3, gamma=0.1)
    ... except InvalidInput as error:
    ...     print(error)
    beta is -0.3. Enter zero or a positive number.
    """


class MissingValue(InvalidInput):
    """The model needs a row of values called `name`."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class IntegrationFailed(RuntimeError):
    """The equations could not be solved over the whole span.

    Examples
    --------
    X grows without limit as t nears 1:

    >>> from sir_xl.solver import IntegrationFailed, Model, solve_model
    >>> try:
    ...     solve_model(Model("dX/dt = X^2", {"X": 1}), 0, 2)
    ... except IntegrationFailed:
    ...     print("not solved")
    not solved
    """


class FitFailed(RuntimeError):
    """No estimate could be found. A doubtful estimate is returned with a warning instead.

    Examples
    --------
    Nobody is ill at t = 0 in this model, so it cannot explain a count then:

    >>> from sir_xl.solver import FitFailed, Model, Series, fit_model
    >>> model = Model("SEIR", dict(S=990, E=10, I=0, R=0, beta=0.5, sigma=0.5, gamma=0.2))
    >>> counts = Series("I", [0, 1, 2, 3], [2, 4, 6, 9])
    >>> try:
    ...     fit_model(model, [counts], ["beta"], loss="poisson")
    ... except FitFailed:
    ...     print("not fitted")
    not fitted
    """


def quoted(text: str, longest: int = 32) -> str:
    """A user's text for a message, kept short so that the remedy still fits in a cell."""
    text = "".join(c if c.isprintable() else " " for c in text[: longest + 1])
    return f'"{text}"' if len(text) <= longest else f'"{text[: longest - 3]}..."'
