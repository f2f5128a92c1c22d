"""`sir-xl mark`: marks the workbooks that were handed in."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sir_xl.commands import CommandError, Commands
from sir_xl.commands.paths import is_inside, is_same, reading, refuse_to_replace, writing
from sir_xl.hosts.files import replace_file, zip_parts

if TYPE_CHECKING:
    from sir_xl.coursework.key import Key
    from sir_xl.coursework.marking.results import Marking


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "mark",
        help="mark the coursework that was handed in",
        description="Mark every workbook in a course site's ZIP, or in a folder and its "
        "subfolders. None of them is changed.",
    )
    parser.add_argument(
        "work", metavar="WORK", type=Path, help="the ZIP as it was downloaded, or a folder"
    )
    parser.add_argument(
        "--key", metavar="KEY_FILE", type=Path, required=True, help="as assign wrote it"
    )
    parser.add_argument(
        "--output", metavar="FILE", type=Path, required=True, help="a .xlsx or .csv file"
    )
    parser.add_argument(
        "--feedback",
        metavar="PATH",
        type=Path,
        help="a folder or a .zip for a page for each student; for Moodle, a ZIP to upload",
    )
    parser.add_argument(
        "--force",
        action="store_true",
        help="replace earlier marks and feedback, but keep the marks that you overruled",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    # These bring NumPy and the file libraries, which --help should not wait for.
    from tqdm import tqdm

    from sir_xl.coursework import key, sites
    from sir_xl.coursework.marking import marker as marking
    from sir_xl.coursework.marking import notes, report, senders, submissions
    from sir_xl.coursework.marks_file import writing as marks_writing
    from sir_xl.coursework.marks_file.vocabulary import MARKED

    work, output = options.work, options.output
    write = {".xlsx": marks_writing.as_workbook, ".csv": marks_writing.as_csv}.get(
        output.suffix.lower()
    )
    if not write:
        raise CommandError("Error: --output must end in .xlsx or .csv, such as marks.xlsx.")
    if not (work.is_dir() or (work.is_file() and submissions.is_archive(work))):
        raise CommandError(
            f"Error: {work} is not a folder, nor a whole ZIP of files. Give the course site's "
            "download, or the folder that holds the work."
        )
    with reading("the key", options.key):
        answers = key.read(options.key)
    if options.feedback and is_same(output, options.feedback):
        raise CommandError("Error: --feedback and --output are the same. Choose another name.")
    _guard([output], options)
    with reading("the folder" if work.is_dir() else "the ZIP", work):
        progress = partial(tqdm, desc="Marking", unit="file")
        files = submissions.files_in(work, lambda path: _is_ours(path, options), progress)
        marked = marking.mark(answers, files)
    kept = _keep_overruled(answers, marked, output)
    pages, news = _feedback(answers, marked, options.feedback) if options.feedback else ({}, "")
    _guard(list(pages), options)
    for path, content in {output: write(report.tables(answers, marked)), **pages}.items():
        with writing(path):
            replace_file(path, content)
    for name, reason in marked.problems:
        print(_printable(f"{name} {reason}."))
    for result in marked.results:
        if result.status != MARKED or result.notes:
            who = f"{result.student.name} {result.student.id}".strip()
            said = "; ".join([result.status, *notes.in_order(result.notes)])
            print(_printable(f"{who}: {said}."))
    accounts = {sender for result in marked.results for sender in result.senders}
    if unchecked := senders.why_unchecked(accounts, answers.students):
        print(unchecked)
    count = sum(result.status == MARKED for result in marked.results)
    print(f"Marked {count:,} of {len(marked.results):,} student(s), into {output}")
    if kept:
        print(kept)
    if news:
        print(news)
    for site in sites.used_by(accounts):
        print(f"Next, sir-xl gradebook puts the marks into a fresh export from {site.name}.")
        print(*site.grade_steps, *(site.feedback_steps if news else ()), sep="\n")
    return 0


def _keep_overruled(key: "Key", marked: "Marking", output: Path) -> str:
    """Takes what the teacher overruled from the marks being replaced, and says what it did."""
    from sir_xl.coursework.marking import earlier_marks, overruling

    if not output.exists():
        return ""
    with reading("nothing was written, because", output):
        earlier = earlier_marks.read(output, key.questions)
        if not (earlier and overruling.keep(key, earlier, marked.results)):
            return "The file that was replaced had no marks for this key, so nothing was kept."
    marks = sum(len(result.overruled) for result in marked.results)
    totals = sum(result.overruled_total is not None for result in marked.results)
    return f"Kept the {marks:,} mark(s) and {totals:,} total(s) that you had overruled."


def _guard(paths: list[Path], options: argparse.Namespace) -> None:
    """Not even --force replaces what is being marked."""
    from sir_xl.coursework.marking import feedback
    from sir_xl.coursework.marking.workbooks import handed_in

    for path in paths:
        is_download = _is_zip(path) and feedback.holds_work(path)
        is_input = is_same(path, options.key) or is_same(path, options.work)
        if is_input or is_download or handed_in.is_coursework(path):
            raise CommandError(
                f"Error: {path} is the key or a student's work. Choose another name."
            )
    refuse_to_replace(paths, options.force)


def _is_ours(path: Path, options: argparse.Namespace) -> bool:
    """Whether a file among the work is the key, or what an earlier run wrote."""
    if is_same(path, options.key) or is_same(path, options.output):
        return True
    if not options.feedback:
        return False
    is_page = path.suffix == ".html" and is_inside(path, options.feedback)
    return is_page or is_same(path, _as_zip(options.feedback))


def _feedback(key: "Key", marked: "Marking", path: Path) -> tuple[dict[Path, bytes], str]:
    """The files to write, and what to say of them."""
    from sir_xl.coursework.marking import feedback

    if pages := feedback.pages_to_upload(key, marked.results):
        news = f"Wrote feedback for {len(pages):,} who handed in on Moodle, into {_as_zip(path)}."
        return {_as_zip(path): zip_parts(pages)}, news
    pages = feedback.pages(key, marked.results)
    news = f"Wrote {len(pages):,} page(s) of feedback, into {path}. Give each student only theirs."
    if _is_zip(path):
        return {path: zip_parts(pages)}, news
    if path.is_file():
        raise CommandError(
            f"Error: nothing was written, because {path} is a file. Give --feedback a folder, "
            "or a name that ends in .zip."
        )
    return {path / name: page.encode() for name, page in pages.items()}, news


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def _as_zip(path: Path) -> Path:
    return path if _is_zip(path) else Path(f"{path if path.name else path / 'feedback'}.zip")


def _printable(text: str) -> str:
    """A file's name could otherwise send commands to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
