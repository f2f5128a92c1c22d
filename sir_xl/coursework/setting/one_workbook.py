"""Builds one workbook for a whole class, and its key."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from random import Random

from sir_xl.coursework import Refused
from sir_xl.coursework.files.names import file_stems
from sir_xl.coursework.id_hash import LONGEST_ID, IdHash, fitted, is_usable, normal_id
from sir_xl.coursework.identity import Student
from sir_xl.coursework.key import Key, OneWorkbook, new_code
from sir_xl.coursework.roster.headings import PLAIN_KIND_OF_ID
from sir_xl.coursework.setting import id_lookup
from sir_xl.coursework.setting.setter import Setter, instructions
from sir_xl.templates.course.lesson import Lesson
from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import Edition

# So that in a small class, students who join late seldom share their inputs.
_FEWEST_ROWS = 24
_OTHERWISE = "or leave out --one-workbook to write a file for each student"


def hash_for(students: Sequence[Student], random: Random) -> IdHash:
    """Refuses a class list whose ids the workbook could not tell apart."""
    seen: dict[str, Student] = {}
    for student in students:
        if not normal_id(student.id):
            raise Refused(
                f"has no id for {student.name}, and one workbook finds each student's inputs by "
                f'their id. Give every student one in a column headed "ID", {_OTHERWISE}'
            )
        if not is_usable(student.id):
            raise Refused(
                f"has an id of over {LONGEST_ID} characters for {student.name}. Shorten it, "
                f"{_OTHERWISE}"
            )
        if (other := seen.setdefault(normal_id(student.id), student)) is not student:
            raise Refused(
                f"has {other} and {student}, whose ids differ only in letter case, spaces or "
                f"leading zeros. Change one of the ids, {_OTHERWISE}"
            )
    id_hash = fitted(list(seen), max(len(students), _FEWEST_ROWS), random)
    if not id_hash:
        raise Refused(
            "has ids that differ only in symbols that a spreadsheet cannot tell apart. Use ids of "
            f"letters and digits, {_OTHERWISE}"
        )
    return id_hash


def build(
    setter: Setter,
    students: Sequence[Student],
    id_hash: IdHash,
    progress: Callable[[list[int]], Iterable[int]] = iter,
    id_kind: str = PLAIN_KIND_OF_ID,
) -> tuple[bytes, Key]:
    """The workbook, which asks each student for their `id_kind`, and its key."""
    # In the order of the list, since the setter keeps neighbours' answers apart.
    listed = [id_hash.row(student.id) for student in students]
    every = range(len(id_hash.shifts))
    values, variants = {}, {}
    for row in progress(listed + sorted(set(every) - set(listed))):
        values[row], variants[row], _ = setter.draw()
    shared = OneWorkbook(new_code(), id_hash, [variants[row] for row in every])
    entries = [
        shared.student_key(*student, stem + setter.edition.suffix)
        for student, stem in zip(students, file_stems(students), strict=True)
    ]
    rows = [values[row] for row in every]
    content = workbook(setter.edition, setter.lessons, shared.code, id_hash, rows, id_kind)
    return content, Key(setter.questions, entries, shared)


def workbook(
    edition: Edition,
    lessons: Sequence[Lesson],
    code: str,
    id_hash: IdHash,
    rows: Sequence[id_lookup.InputsByLesson],
    id_kind: str = PLAIN_KIND_OF_ID,
) -> bytes:
    owner = f"Set for your class. Leave this code as it is: {code}"
    book = Book(edition)
    book.calculate_on_opening()
    book.start(
        "Coursework", *instructions(edition), owner, first=partial(id_lookup.ask_for_id, id_kind)
    )
    links = id_lookup.links(rows[0])
    for lesson in lessons:
        number = lesson.number
        book.assignment = Assignment(owner, number, links[number], id_lookup.id_problem(id_kind))
        lesson.describe(book)
    id_lookup.write(book.plain_sheet(id_lookup.SHEET), id_hash, rows, id_kind)
    return book.finish()
