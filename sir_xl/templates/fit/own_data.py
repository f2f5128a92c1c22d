"""A fit to whatever the user pastes."""

from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.core.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.templates.fit.pasted import PastedFit
from sir_xl.templates.fit.tables import implied_infections
from sir_xl.templates.layout import inputs
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.formulas import IF, Formula
from sir_xl.templates.layout.inputs import Input

# So that the sheet shows a fit before anything is pasted.
_MADE_UP = (5, 13, 28, 78, 161, 322, 440, 471, 371, 281, 176, 121, 69, 46, 24, 16, 8)
_IN_WORDS = {
    "I": "Infectious people, I",
    "S": "Susceptible people, S",
    "R": "Recovered people, R",
    "Cases": "Cases so far",
    "new Cases": "New cases",
    "new R": "New recoveries",
}


def own_data(book: Book) -> None:
    texts = (
        "Your data",
        "Fit your own data",
        "Clear the two yellow columns, which hold made-up counts, and paste your own with Paste "
        f"Special > Values: up to {MAX_OBSERVATIONS:,} rows, in any order. Times may be numbers or "
        "dates. Leave a missing count blank; a zero means that you counted none.",
        "Then set the people at the first time, and say what was counted. If the fit cannot be "
        "trusted, a warning appears under this line.",
    )
    fit = PastedFit(book, texts, ["time", "count"], [[4 * k, n] for k, n in enumerate(_MADE_UP)])
    page, data = fit.page, fit.data
    given = fit.settings.inputs(
        [
            *inputs.people(1995, 5, 0),
            Input("What was counted", "observes", "I", inputs.one_of(OBSERVABLE)),
            Input("Kind of fit", "loss", LOSSES[0], inputs.one_of(LOSSES)),
        ]
    )
    *people, observes, loss = given.values()
    times = page.define("times", data.cells(0))
    counts = page.sheet.edition.with_gaps(page.define("counts", data.cells(1)))
    arguments = times, counts, *people, "", observes, loss
    best = fit.show("SIR_FIT", arguments, room=7, counted=_in_words(observes))
    implied_infections(fit.settings, [*people, best.labelled("beta"), best.labelled("gamma")])


def _in_words(observes: Formula) -> Formula:
    """What was counted, as the name of an axis."""
    words = observes
    for name in OBSERVABLE:
        words = IF(observes.equals(name), _IN_WORDS[name], words)
    return words
