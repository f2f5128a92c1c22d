"""The workbooks. Each is described once, and written in an edition for each host."""

from sir_xl import hosts
from sir_xl.hosts.excel_lite.bundle import main_py
from sir_xl.templates import course, examples, fit, model
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS

WORKBOOKS = {
    "examples": examples.describe,
    "course": course.describe,
    "fit": fit.describe,
    "model": model.describe,
}


def files(host: str) -> dict[str, bytes]:
    """Everything that a host's folder holds, by file name."""
    edition = EDITIONS[host]
    built = {}
    for name, describe in WORKBOOKS.items():
        book = Book(edition)
        describe(book)
        built[name + edition.suffix] = book.finish()
    return built | companions(host)


def companions(host: str) -> dict[str, bytes]:
    """The files that are handed out with a host's workbooks."""
    return {"main.py": main_py().encode()} if host == hosts.EXCEL_LITE else {}
