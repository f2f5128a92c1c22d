"""A table in the file of marks, with what each of its columns holds."""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple


class ColumnKind(Enum):
    """What is in a column, where that decides its width or its formulas."""

    NAME = auto()  # of a student, an account or a file
    TOTAL = auto()
    NOTES = auto()
    GIVEN = auto()
    EXPECTED = auto()
    MARK = auto()
    RECORD = auto()  # for sir-xl to read back, and not for the teacher
    OTHER = auto()


class Column(NamedTuple):
    """A column's heading, and what kind of thing stands under it."""

    heading: str
    kind: ColumnKind = ColumnKind.OTHER


class ReportTable(NamedTuple):
    """One table, to be written as the sheet `name`.

    The first `naming_columns` say whose row it is, so every printed page repeats them.
    `typed_totals` are the places in `rows` whose total is the teacher's own, and not a sum.
    """

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    naming_columns: int = 1
    typed_totals: Collection[int] = ()

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def places_of(self, kind: ColumnKind) -> list[int]:
        """Lists the columns of one kind, counted from 0."""
        return [j for j, column in enumerate(self.columns) if column.kind is kind]
