"""Offers the worksheet functions as data, for the hosts, the command line and the manual."""

from sir_xl import udfs
from sir_xl.cells.declaration import Declaration


def functions() -> dict[str, Declaration]:
    """Returns every function's declaration by its name, in the order of `sir_xl.udfs`."""
    return {name: getattr(udfs, name).declaration for name in udfs.__all__}
