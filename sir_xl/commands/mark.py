"""`sir-xl mark`: marks the workbooks that were handed in."""

import argparse
from pathlib import Path

from sir_xl.commands import CommandError, Commands
from sir_xl.commands.paths import is_same, reading, refuse_to_replace, writing
from sir_xl.hosts.files import replace_file


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "mark",
        help="mark the coursework that was handed in",
        description="Mark every workbook in DIR and its subfolders. None of them is changed.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="the work that was handed in")
    parser.add_argument(
        "--key", metavar="KEY_FILE", type=Path, required=True, help="as assign wrote it"
    )
    parser.add_argument(
        "--output", metavar="FILE", type=Path, required=True, help="a .xlsx or .csv file"
    )
    parser.add_argument("--force", action="store_true", help="replace earlier marks")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    # These bring NumPy and the file libraries, which --help should not wait for.
    from tqdm import tqdm

    from sir_xl.coursework import handed_in, key, marking, report

    folder, output = options.folder, options.output
    write = {".xlsx": report.as_workbook, ".csv": report.as_csv}.get(output.suffix.lower())
    if not write:
        raise CommandError("Error: --output must end in .xlsx or .csv, such as marks.xlsx.")
    if not folder.is_dir():
        raise CommandError(f"Error: {folder} is not a folder. Give the one that holds the work.")
    with reading("the key", options.key):
        answers = key.read(options.key)
    if is_same(output, options.key) or handed_in.is_coursework(output):
        raise CommandError(f"Error: {output} is the key or a student's work. Choose another name.")
    refuse_to_replace([output], options.force)
    with reading("the folder", folder):
        paths = marking.files_in(folder, [output, options.key])
    marked = marking.mark(answers, folder, tqdm(paths, "Marking", unit="file"))
    with writing(output):
        replace_file(output, write(report.tables(answers, marked)))
    for name, reason in marked.problems:
        print(f"{_printable(name)} {reason}.")
    for result in marked.results:
        if result.status != marking.MARKED or result.remarks:
            who = f"{result.student.name} {result.student.id}".strip()
            print(_printable(f"{who}: {'; '.join([result.status, *result.remarks])}."))
    count = sum(result.status == marking.MARKED for result in marked.results)
    print(f"Marked {count:,} of {len(marked.results):,} student(s), into {output}")
    return 0


def _printable(text: str) -> str:
    """A file's name could otherwise send commands to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
