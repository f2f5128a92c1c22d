"""The solver's exceptions. Each message says what was found and what to do."""


class InvalidInput(ValueError):
    """An argument cannot be used."""


class MissingValue(InvalidInput):
    """The model needs a row of values called `name`."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class IntegrationFailed(RuntimeError):
    """The equations could not be solved over the whole span."""


class FitFailed(RuntimeError):
    """No estimate could be found."""


def quoted(text: str, longest: int = 32) -> str:
    """A user's text for a message, kept short so that the remedy still fits in a cell."""
    text = "".join(c if c.isprintable() else " " for c in text[: longest + 1])
    return f'"{text}"' if len(text) <= longest else f'"{text[: longest - 3]}..."'
