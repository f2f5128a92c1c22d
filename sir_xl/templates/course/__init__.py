"""The `course` workbook: one sheet per lesson."""

from sir_xl.templates.course import (
    basics,
    control,
    counts,
    extensions,
    groups,
    numerics,
    structure,
    thresholds,
    uncertainty,
)
from sir_xl.templates.layout.book import Book

LESSONS = (
    basics.epidemic_curve,
    numerics.euler_by_hand,
    numerics.step_size,
    basics.conventions,
    basics.units,
    thresholds.phase_plane,
    thresholds.final_size,
    control.vaccination,
    control.lockdown,
    extensions.latency_and_waning,
    extensions.births_and_seasons,
    control.resistance,
    extensions.own_model,
    structure.endemic_state,
    groups.age_groups,
    structure.mosquitoes,
    uncertainty.chance,
    uncertainty.sensitivity,
    counts.growth_and_rt,
)


def describe(book: Book) -> None:
    book.start(
        "Modelling epidemics: a course in nineteen sheets",
        "Each lesson explains one idea, lets you change the numbers, and asks a few questions. "
        "The questions are marked against your current inputs, usually to within 1%, so a "
        "different set of inputs is a fresh exercise. The link beside a lesson's title goes to its "
        "questions. Type each answer as a number alone: the usual slips get a hint.",
        "Throughout, S counts people who are susceptible (blue), I those who are infectious "
        "(red-orange), and R those who have recovered and are immune (green). N is everyone.",
    )
    for lesson in LESSONS:
        lesson(book)
