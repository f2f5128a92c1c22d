"""Describes the `fit` workbook: a real outbreak, noise, a forecast, and the user's own data.

Its sheets, in order, are in boarding_school, uncertainty (two of them), own_data and growth. What
they share is in tables and pasted.
"""

from sir_xl.templates.fit.boarding_school import boarding_school
from sir_xl.templates.fit.growth import growth_and_rt
from sir_xl.templates.fit.own_data import own_data
from sir_xl.templates.fit.uncertainty import forecast, reported_counts
from sir_xl.templates.layout.book import Book


def describe(book: Book) -> None:
    """Adds the Start sheet and the five fitting sheets to the book."""
    book.start(
        "sir-xl: fitting a model to data",
        "Where do beta and gamma come from? They are the values that bring the model's curve "
        "closest to what was counted. Try it on a real outbreak, see how far a fit can be trusted, "
        "and then fit data of your own. Most real counts are not one wave in a known population: "
        "for those, go to the last sheet, which gives the doubling time and Rt.",
    )
    boarding_school(book)
    reported_counts(book)
    forecast(book)
    own_data(book)
    growth_and_rt(book)
