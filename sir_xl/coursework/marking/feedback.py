"""A page for each student. It holds no file name or note on files, which may name a classmate."""

import zipfile
from collections.abc import Sequence
from html import escape
from pathlib import Path

from sir_xl.coursework.files.names import file_stems
from sir_xl.coursework.identity import Student
from sir_xl.coursework.key import Key, KeyQuestion
from sir_xl.coursework.marking import marker as marking
from sir_xl.coursework.marking.marker import Result
from sir_xl.coursework.marking.report import shown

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
    out_of = marking.added(question.points for question in key.questions)
    total = f"Total: <b>{result.total} out of {out_of}</b>."
    # Without marks no answers are shown, as the student may yet hand in.
    if result.total is None:
        lines = [f"<p>{_WITHOUT_MARKS[result.status]} There is no mark yet: ask your teacher.</p>"]
    elif not result.marks:
        lines = [f"<p>{total} Your teacher gave this total.</p>"]
    else:
        is_sum = result.overruled_total is None
        source = "Your teacher may change it." if is_sum else "Your teacher gave this total."
        rows = [_row("td", _cells(question, result)) for question in key.questions]
        lines = [f"<p>{total} {source}</p>", "<table>", _row("th", _HEADINGS), *rows, "</table>"]
    return _PAGE.format(who=escape(who), body="\n".join(lines))


def _cells(question: KeyQuestion, result: Result) -> list[str]:
    label = question.label
    mark, answer = result.marks[label], result.student.answers[label]
    given = shown(mark.given)
    if not isinstance(given, str):
        given = "(none)" if given is None else f"{given:.10g}"
    return [
        f"{label} {question.text.partition(' ')[2]}",
        given,
        f"{answer.value:.6g} ± {answer.tolerance:.3g}",
        f"{result.overruled.get(label, mark.points)} of {question.points:g}",
        "Your teacher gave this mark." if label in result.overruled else mark.remark,
    ]


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
