"""The `fit` workbook: a real outbreak, noise, a forecast, and the user's own data."""

from sir_xl.templates.fit.boarding_school import boarding_school
from sir_xl.templates.fit.growth import growth_and_rt
from sir_xl.templates.fit.own_data import own_data
from sir_xl.templates.fit.uncertainty import forecast, reported_counts
from sir_xl.templates.layout.book import Book


def describe(book: Book) -> None:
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
