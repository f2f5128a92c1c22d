"""Checks on single arguments. Each returns the value, or raises InvalidInput with its name."""

import math
import re
from collections.abc import Sequence

from sir_xl.solver.core.errors import InvalidInput, quoted

# The plain hyphen, and the hyphens and dash that a word processor puts in its place.
HYPHEN = "[-\u2010\u2011\u2013]"
_BETWEEN_WORDS = re.compile(rf"(?<=[^\W_])(?:[\s_]|{HYPHEN})+(?=[^\W_])")


def finite(name: str, value: float) -> float:
    """Refuses NaN and the infinities."""
    if not math.isfinite(value):
        raise InvalidInput(f"{name} is {value}. Enter a finite number.")
    return float(value)


def non_negative(name: str, value: float) -> float:
    """Refuses a number below zero."""
    if finite(name, value) < 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter zero or a positive number.")
    return abs(float(value))  # abs turns -0.0 into 0.0


def positive(name: str, value: float) -> float:
    """Refuses zero, and a number below it."""
    if finite(name, value) <= 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter a number above zero.")
    return float(value)


def whole(name: str, value: float, least: int, most: int | None = None) -> int:
    """A count, with any fraction dropped as Excel drops it."""
    # Excel works to 15 digits, so 0.3/0.1 counts as 3 although it is stored as 2.9999999999999996.
    count = int(finite(name, value) + min(value * 1e-15, 0.5))
    if count < least or (most is not None and count > most):
        wanted = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise InvalidInput(f"{name} is {value:.10g}. Enter a whole number {wanted}.")
    return count


def seed(value: float) -> int:
    """A seed for random numbers, which is a whole number."""
    if 0 < value < 1:
        raise InvalidInput(
            f"seed is {value:.6g}, and every seed below 1 would give the same runs. Enter a whole "
            "number, or RANDBETWEEN(1,1000000) for new runs each time."
        )
    return whole("seed", value, 0, 10**15)


def option_key(text: str) -> str:
    """One spelling for "Least squares", "least-squares" and "least_squares", or "RK 4" and RK4."""
    return _BETWEEN_WORDS.sub("", text.strip()).casefold()


def choice(name: str, text: str, options: Sequence[str]) -> str:
    """The option that `text` spells, in any letter case and however its words are joined."""
    wanted = option_key(text)
    for option in options:
        if option_key(option) == wanted:
            return option
    raise InvalidInput(f"{name} is {quoted(text, 24)}. Use one of {', '.join(options)}.")
