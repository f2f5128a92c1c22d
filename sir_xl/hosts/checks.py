"""What the hosts report: failures with a remedy, and the checks of `sir-xl doctor`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sir_xl import __version__

# Boardflare's documented example 3, and its last row to the six digits published.
EXAMPLE_ARGUMENTS = (990, 10, 0, 0.3, 0.1, 0, 50, 10)
EXAMPLE = f"SIR({','.join(map(str, EXAMPLE_ARGUMENTS))})"
_LAST_ROW = ["50", "81.2082", "87.9965", "830.795"]

# Builds the file of the examples workbook, in a host's own edition. The templates are built on the
# hosts, so a host that can recalculate one is given this by its caller.
BuildExamples = Callable[[], bytes]


class HostError(Exception):
    """A step failed. The message says what to do."""


@dataclass(frozen=True)
class Check:
    """One line of `sir-xl doctor`: what should be so, whether it is, and what to do if not."""

    subject: str
    passed: bool
    remedy: str


def example_check(place: str, result: Any, remedy: str) -> Check:
    """Whether `result`, which `place` gave for the example, is the documented table."""
    passed = _last_row(result) == _LAST_ROW
    subject = f"={EXAMPLE} gives the documented table in {place}"
    return Check(subject, passed, f"It gave: {str(result)[:300]}\n{remedy}")


def version_check(part: str, installed: str | None, remedy: str) -> Check:
    """Whether the installed add-in or extension is of this release."""
    subject = f"{part} is version {__version__}"
    return Check(subject, installed == __version__, f"It is version {installed}. {remedy}")


def _last_row(result: Any) -> Sequence[str] | None:
    try:
        return [f"{float(cell):.6g}" for cell in result[-1]]
    except (TypeError, ValueError, IndexError):
        return None
