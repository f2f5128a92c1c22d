"""What the teacher is told about a student's work, in order of importance."""

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple


class Kind(IntEnum):
    """What a note is about. The most important kind comes first."""

    NO_TOTAL = auto()  # why the student could not be marked
    OWNER = auto()  # the work may be somebody else's
    OWN_TOTAL = auto()  # the teacher set the total, so it does not follow the marks
    TO_CHECK = auto()  # a mark that the teacher may want to change
    UNREAD_FILE = auto()  # another file of the student's, which was not marked
    OVERRULED = auto()  # a mark that the teacher has changed
    ALLOWED = auto()  # a right answer that was given in an unusual form
    SPARE_COPY = auto()  # a copy that makes no difference to the marks


class Note(NamedTuple):
    """One remark. `label` is that of the question that it is about, if there is one."""

    kind: Kind
    text: str
    label: str = ""


def in_order(notes: Iterable[Note]) -> list[str]:
    """The notes' texts, the important ones first."""
    return [note.text for note in sorted(notes, key=lambda note: note.kind)]
