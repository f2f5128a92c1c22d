"""Setting and marking coursework for a class."""


class Refused(Exception):
    """A file cannot be used. The message says why, and what to do."""
