"""The exception by which an analysis says that a model has no such metric."""


class Unknown(Exception):
    """A metric cannot be given. The message says why."""
