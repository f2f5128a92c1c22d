"""A page for each student. It holds no file name or note on files, which may name a classmate."""

import zipfile
from collections.abc import Sequence
from html import escape
from pathlib import Path

from sir_xl.coursework import marking
from sir_xl.coursework.class_list import Student
from sir_xl.coursework.file_names import file_stems
from sir_xl.coursework.key import Asked, Key
from sir_xl.coursework.marking import Result
from sir_xl.coursework.report import shown

_WITHOUT_MARKS = {
    marking.MISSING: "No workbook of yours was found.",
    marking.UNREADABLE: "A file that you handed in could not be read.",
    marking.DOUBLED: "You handed in copies with different answers.",
    marking.MISMATCHED: "Your workbook could not be matched with what you handed in.",
}
_HEADINGS = ("Question", "Your answer", "Expected", "Mark", "Note")
_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Coursework feedback</title>
<style>
body {{ font-family: sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }}
table {{ border-collapse: collapse }}
th, td {{ border: 1px solid #bbb; padding: 0.4em; text-align: left; vertical-align: top }}
</style>
<h1>Feedback for {who}</h1>
{body}
</html>
"""


def pages(key: Key, results: Sequence[Result]) -> dict[str, str]:
    """By file name."""
    students = [Student(result.student.name, result.student.id) for result in results]
    return {
        f"{stem}.html": _page(key, result, str(student).strip())
        for stem, student, result in zip(file_stems(students), students, results, strict=True)
    }


def moodle_pages(key: Key, results: Sequence[Result]) -> dict[str, str]:
    """By path in the ZIP. Moodle knows a student by the folder that their work came in.

    The page bears the account's own name, in case the workbook was not theirs.
    """
    return {
        f"{sender.folder}/feedback.html": _page(key, result, sender.name)
        for result in results
        for sender in result.senders
        if sender.folder
    }


def holds_work(path: Path) -> bool:
    """Whether it is a ZIP of anything but pages."""
    try:
        with zipfile.ZipFile(path) as package:
            return not all(name.endswith(".html") for name in package.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _page(key: Key, result: Result, who: str) -> str:
    if not result.marks:  # and no answers are shown, as they may yet hand in
        body = f"<p>{_WITHOUT_MARKS[result.status]} There is no mark yet: ask your teacher.</p>"
        return _PAGE.format(who=escape(who), body=body)
    out_of = marking.added(question.points for question in key.questions)
    rows = [_row("th", _HEADINGS), *(_row("td", _cells(one, result)) for one in key.questions)]
    body = "\n".join(
        [
            f"<p>Total: <b>{result.total} out of {out_of}</b>. Your teacher may change it.</p>",
            "<table>",
            *rows,
            "</table>",
        ]
    )
    return _PAGE.format(who=escape(who), body=body)


def _cells(question: Asked, result: Result) -> list[str]:
    mark, answer = result.marks[question.label], result.student.answers[question.label]
    given = shown(mark.given)
    return [
        f"{question.label} {question.text.partition(' ')[2]}",
        "(none)" if given is None else given if isinstance(given, str) else f"{given:.10g}",
        f"{answer.value:.6g} ± {answer.tolerance:.3g}",
        f"{mark.points} of {question.points:g}",
        mark.remark,
    ]


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
