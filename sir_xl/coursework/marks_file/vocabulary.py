"""The headings and statuses that stand in a file of marks.

Teachers keep these files, and later releases read them, so none of these texts may change.

The file has three tables: the students, the questions, and the files that were not marked. In a
workbook each has a sheet, and in a CSV file they come one under another.
"""

# The table of students. Each question adds three columns, whose headings are made below.
NAME = "Name"
ID = "ID"
STATUS = "Status"
TOTAL = "Total"
OUT_OF = "Out of"
NOTES = "Notes"
FILE = "File"
# This column has sir-xl's own marks, as 1.1=1 1.2=0. When the work is marked again, they show which
# marks the teacher has overruled. Releases up to 1.0.0 did not write it.
FIRST_MARKS = "First marks"
FILE_SEPARATOR = ", "
MARK_SUFFIX = " mark"

# The table of questions. It has POINTS only if some question is not worth 1.
QUESTION = "Question"
TEXT = "Text"
RIGHT = "Right"
POINTS = "Points"
# Without it, a spreadsheet would take the label 1.10 for the number 1.1.
LABEL_PREFIX = "Q"

# The table of files.
FILE_NOT_MARKED = "File not marked"
REASON = "Reason"

# A student's status.
MARKED = "marked"
NO_ANSWERS = "no answers"  # their workbook came back blank, and so scores 0
MISSING = "missing"  # no file of theirs was found
UNREADABLE = "unreadable"  # a file that may be their work could not be read
DOUBLED = "doubled"  # they handed in copies that earn different marks
MISMATCHED = "mismatched"  # a workbook's owner is not the person who handed it in
STATUSES_WITH_TOTAL = (MARKED, NO_ANSWERS)


def given_heading(label: str) -> str:
    """Returns the heading over the students' answers to a question."""
    return f"{label} given"


def expected_heading(label: str) -> str:
    """Returns the heading over the right answers to a question."""
    return f"{label} expected"


def mark_heading(label: str) -> str:
    """Returns the heading over the marks for a question."""
    return label + MARK_SUFFIX
