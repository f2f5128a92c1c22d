"""Guards SciPy's special functions, which give NaN on some hosts where others give a number."""

import numpy as np

from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.table import Floats


def refuse_nan(values: Floats | float, quantity: str) -> None:
    """Raises if there is a NaN, which would otherwise lose every comparison or pass for a gap."""
    if np.isnan(values).any():
        raise FitFailed(
            f"SciPy could not work out {quantity} for these values. The fault is not in your "
            "data. Try a slightly different period or generation time, or another edition of "
            "sir-xl."
        )
