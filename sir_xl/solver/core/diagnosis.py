"""What a fit's status reports. Code goes by the kind, so the wording is free to change."""

from dataclasses import dataclass, replace
from enum import Enum, auto

# A longer text does not fit in a cell of a returned array.
LONGEST_STATUS = 255


class Kind(Enum):
    """Each reason for which a fit is not `ok`."""

    # The search
    CUT_SHORT = auto()
    NOT_CONVERGED = auto()
    # The data or the values are not what the fit took them for
    SHARES_AS_COUNTS = auto()
    NET_GAIN = auto()
    FALLING_TOTAL = auto()
    TOTAL_TAKEN_FOR_ILL = auto()
    UNEVEN_INTERVALS = auto()
    STALE_POPULATION = auto()
    UNLIKELY_SHARE = auto()
    # The data do not determine the estimates
    TINY_OUTBREAK = auto()
    POOR_FIT = auto()
    ON_USERS_BOUND = auto()
    PRESSED_AGAINST_ZERO = auto()
    ON_SEARCH_BOUND = auto()
    EARLY_GROWTH = auto()
    LOOSE = auto()
    RIVAL = auto()
    # The noise does not suit the loss
    CUMULATIVE = auto()
    SERIAL_CORRELATION = auto()
    OVERDISPERSED = auto()
    NOISE_GROWS = auto()
    NOISE_SHRINKS = auto()


@dataclass(frozen=True)
class Diagnosis:
    """A fault of a fit. `message` gives the finding and the remedy, in whole sentences."""

    kind: Kind
    message: str

    @property
    def status(self) -> str:
        """The text of the result's status cell."""
        return f"warning: {self.message}"

    def with_remark(self, sentence: str) -> "Diagnosis":
        """The same diagnosis with one more sentence, if the cell has room for it."""
        longer = replace(self, message=f"{self.message} {sentence}")
        return longer if len(longer.status) <= LONGEST_STATUS else self
