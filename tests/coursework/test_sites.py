"""What each site needs of an upload. Expected files are typed in from the sites' formats.

Moodle's follow mod/assign/gradingtable.php, and Canvas's lib/gradebook_exporter.rb.
"""

import sys
import textwrap
from datetime import datetime
from pathlib import Path

import pytest

from sir_xl.cli import main
from sir_xl.coursework import sites

MARKS = "Name,ID,Status,Total,Out of\nJosé García,#00123,marked,2,4\nOsk Müller,124,marked,3,4\n"
DATE = '"Monday, 5 October 2026, 10:30 AM"'


@pytest.fixture
def fill(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(export, *options, marks=MARKS):
        """The upload, or None; and what was printed."""
        Path("export").write_text(export, "utf-8")
        Path("marks.csv").write_text(marks, "utf-8")
        status = main(["gradebook", "marks.csv", "export", "--output", "out", "--force", *options])
        return None if status else Path("out").read_text("utf-8"), "".join(capsys.readouterr())

    return run


def worksheet(headings, first, second):
    """Two students, with a {} for each grade."""
    return (
        f"Identifier,Full name,{headings}\n"
        f"Participant 11,Jose Garcia,{first}\nParticipant 12,Osk Mueller,{second}\n"
    )


@pytest.mark.parametrize("options", [[], ["--column", "Cijfer"]])
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Status,Cijfer,Max,Kan,Datum", "Geen,{},100.00,Ja,-"),
        ("ID,Cohort,Status,Cijfer,Max,Kan,Datum,Datum", "#,2026,Geen,{},100.00,Ja,-,-"),
        ("Jaar,Cohort,Status,Tot,Cijfer,Max,Kan,Datum", f"1,2026,Geen,{DATE},{{}},100,Ja,{DATE}"),
        ("Status,Cijfer,Max,Fase,Kan,Datum", "Geen,{},100.00,Niet beoordeeld,Ja,-"),
        ("Status,Cijfer,Max,Kan,Datum,Tekst,Datum", f"Geen,{{}},100.00,Ja,{DATE},Zie bijlage,-"),
    ],
)
def test_moodles_grade_is_found_among_any_other_columns(fill, headings, cells, options):
    form = worksheet(headings, cells.replace("#", "123"), cells.replace("#", "124"))
    assert fill(form.format("", ""), *options)[0] == form.format(50, 75)


def test_a_column_that_the_teacher_names_wins(fill):
    form = worksheet("Status,Grade,Max,Can,Date,Comments", *["None,,100,Yes,-,{}"] * 2)
    upload, said = fill(form.format("", ""), "--column", "comments")
    assert upload == form.format(2, 3)
    assert "Moodle may not read grades" in said


@pytest.mark.parametrize(("yes", "no"), [("Yes", "No"), ("Ja", "Nein"), ("はい", "いいえ")])
def test_a_locked_grade_is_listed_and_lateness_is_shown(fill, yes, no):
    form = worksheet("S,G,M,C,D", f"In - 2 days late,{{}},100,{yes},-", f"In - Graded,,100,{no},-")
    upload, said = fill(form.format(""))
    assert upload == form.format(50)
    for words in ("In - 2 days late", "Osk Müller (124): ", "would drop the grade", "1 of 2"):
        assert words in said


def test_a_word_that_may_mean_locked_is_pointed_out(fill):
    said = fill(worksheet("S,G,M,C,D", "In,,100,ใช่,-", "In,,100,ไม่,-"))[1]
    assert '"C" is "ไม่" for 1 student(s)' in said


@pytest.mark.parametrize("options", [[], ["--column", "Bewertung"]])
@pytest.mark.parametrize("scale", ['"Nicht bestanden\nBestanden"', '"1\n2\n3"'])
@pytest.mark.parametrize(("heading", "state"), [("", ""), ("Stand,", "Unbewertet,")])
def test_a_scale_is_refused_in_any_language(fill, heading, state, scale, options):
    cells = f"7,2026,Keine Abgabe,,{scale},{state}Ja,-"
    export = worksheet(f"Raum,Jahr,Status,Bewertung,Skala,{heading}Änderbar,Datum", cells, cells)
    upload, said = fill(export, *options)
    assert upload is None
    assert "on a scale" in said


def test_moodles_steps_put_the_grades_first_and_name_the_box(fill):
    said = fill(worksheet("S,G,M,C,D", *["In,,100,Yes,-"] * 2))[1]
    assert "grades first" in said
    assert "Allow updating records that have been modified more recently" in said


def test_an_anonymous_worksheet_needs_the_participant_numbers(fill):
    export = "Identifier,S,G,M,C,D\nParticipant 1,In,,9,Yes,-\nParticipant 2,None,,9,Yes,-\n"
    upload, said = fill(export)
    assert upload is None
    assert "is anonymous" in said


@pytest.mark.parametrize("lab", ["Lab (12)", "Lab"])
def test_a_canvas_upload_holds_nothing_that_could_erase_another_grade(fill, lab):
    export = (
        f"Student,ID,SIS User ID,SIS Login ID,Section,Notes,Quiz (11),{lab},Current Score\n"
        "    Points Possible,,,,,,10.00,20.00,(read only)\n"
        '"Bo, Al",100,122,ab,A,,,,\n'
        '"Garcia, Jose",101,123,jg,A,,,,\n'
        '"Mueller, Osk",102,124,om,A,,7,N/A,\n'
    )
    upload, said = fill(export, "--column", "Lab")
    assert upload == (
        f"Student,ID,SIS User ID,SIS Login ID,Section,{lab}\n"
        "    Points Possible,,,,,20.00\n"
        '"Garcia, Jose",101,123,jg,A,10\n'
    )
    assert "Osk Müller (124): Canvas would drop the grade" in said


def test_work_that_canvas_named_as_late_is_pointed_out(fill):
    marks = "Name,ID,Status,Total,Out of,File\nAl Bo,1,marked,1,1,boal_LATE_100_7_a.xlsx\n"
    export = 'Student,ID,SIS User ID,Section,Lab (1)\n"Bo, Al",100,1,A,\n'
    assert "Al Bo (1): handed in late" in fill(export, marks=marks)[1]


@pytest.mark.parametrize(
    ("path", "time"),
    [
        ("Lab_al_attempt_2026-10-05-21-30-07_a.xlsx", datetime(2026, 10, 5, 21, 30, 7)),
        ("Lab_al_attempt_2026-13-05-21-30-07_a.xlsx", None),
        ("1-2 - Al Bo - Oct 5, 2026 930 PM/a.xlsx", datetime(2026, 10, 5, 21, 30)),
        ("1-2 - Al Bo - Oct 5, 2026 1205 AM - a.xlsx", datetime(2026, 10, 5, 0, 5)),
        ("1-2 - Al Bo - 5 October 2026 2130/a.xlsx", datetime(2026, 10, 5, 21, 30)),
        ("1-2 - Al Bo - 5 octobre 2026 2130/a.xlsx", None),
    ],
)
def test_the_time_of_an_attempt(path, time):
    assert sites.origin_of(path, {}).time == time


@pytest.fixture
def campus(tmp_path, monkeypatch):
    """Adds the site that the package's docstring gives as its example."""
    example = sites.__doc__.partition("::\n")[2].partition("\nThen:")[0]
    (tmp_path / "campus.py").write_text(textwrap.dedent(example))
    monkeypatch.setattr(sites, "__path__", [*sites.__path__, str(tmp_path)])
    sites.every_site.cache_clear()
    yield
    sites.every_site.cache_clear()
    sys.modules.pop(f"{sites.__name__}.campus", None)


def test_a_site_is_added_as_the_package_explains(campus, fill):
    sender = sites.origin_of("Ada Lovelace (al12) - Campus/a.xlsx", {}).sender
    assert str(sender) == "Ada Lovelace (Campus al12)"
    form = "Campus login,Full name,Lab 1 [20]\n123,José García,{}\n124,Osk Müller,{}\n"
    upload, said = fill(form.format("", ""))
    assert upload == form.format(10, 15)
    assert "Marks > Import" in said
