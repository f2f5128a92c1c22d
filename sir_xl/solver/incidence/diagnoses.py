"""What may be wrong with a growth rate or with Rt. Code goes by the kind; people read the words."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """Each reason for which a growth rate is not `ok`, or Rt is refused."""

    # The counts are not what they were taken for
    RUNNING_TOTALS = auto()
    UNEVEN_TIMES = auto()
    SHARES_AS_COUNTS = auto()
    # There is too little to go on
    TOO_EARLY = auto()
    FEW_CASES = auto()
    MISSING_COUNTS = auto()
    NO_EARLIER_CASES = auto()
    # Growth is not exponential
    BEND = auto()
    SERIAL_CORRELATION = auto()
    # The generation time does not suit the counts
    TOO_FAST_A_RISE = auto()
    TOO_FAST_A_FALL = auto()


@dataclass(frozen=True)
class Diagnosis:
    """A fault. `message` gives the finding and the remedy, in whole sentences."""

    kind: Kind
    message: str
