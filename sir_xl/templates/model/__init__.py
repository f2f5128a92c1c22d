"""The `model` workbook: a workbench for a model of the user's own."""

from sir_xl.templates.layout.book import Book
from sir_xl.templates.model import experiments
from sir_xl.templates.model.definition import define_model


def describe(book: Book) -> None:
    book.start(
        "sir-xl: a workbench for your own model",
        "Describe a model once, on the Model sheet, or pick a preset there. The other sheets sweep "
        "it, run it by chance and fit it to data. Save a copy for each piece of work.",
    )
    model = define_model(book)
    experiments.sweep(book, model)
    experiments.chance(book, model)
    experiments.fit(book, model)
