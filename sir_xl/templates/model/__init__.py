"""The `model` workbook: a workbench for a model of the user's own."""

from sir_xl.templates.layout.book import Book
from sir_xl.templates.model import chance, equilibria, fitting, groups, reproduction, sensitivity
from sir_xl.templates.model.definition import define_model
from sir_xl.templates.model.examples import examples
from sir_xl.templates.model.waking import wake


def describe(book: Book) -> None:
    book.start(
        "sir-xl: a workbench for your own model",
        "Type a model once, on the Model sheet. Each sheet after it is one next step: the working "
        "of R0, equilibria and a sweep, sensitivity, groups, chance, and a fit to data. The slow "
        "ones show the example, and go off when you change it. Turn each on again in its yellow "
        "switch. Save a copy for each piece of work.",
    )
    bench = define_model(book)
    for step in (reproduction, equilibria, sensitivity, groups, chance, fitting):
        step.describe(book, bench)
    wake(book.pages[0], book.pages[1:])
    examples(book)
