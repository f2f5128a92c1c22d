"""Each course site's export of a class, from (name, id) pairs, with an empty column of grades.

The site's own number for the student at place k is FIRST_PARTICIPANT + k in Moodle, and
FIRST_USER + k in Canvas.
"""

import csv
import io

FIRST_PARTICIPANT, FIRST_USER = 88101, 501


def username(student_id):
    return f"u{student_id}".lower()


def moodle(students, maximum=100):
    header = ["Identifier", "Full name", "ID number", "Email address", "Status", "Grade"]
    header += ["Maximum Grade", "Grade can be changed", "Last modified (submission)"]
    rows = [
        [f"Participant {k}", name, one, f"{username(one)}@example.edu", "No submission", ""]
        for k, (name, one) in enumerate(students, FIRST_PARTICIPANT)
    ]
    rows = [[*row, f"{maximum:.2f}", "Yes", "-", "-", ""] for row in rows]
    return _text([[*header, "Last modified (grade)", "Feedback comments"], *rows], "utf-8-sig")


def canvas(students, maximum=100):
    header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Lab (901)"]
    rows = [
        [", ".join(filter(None, _last_first(name))), k, one, username(one), "Epi 1", "", ""]
        for k, (name, one) in enumerate(students, FIRST_USER)
    ]
    above = [
        [*header, "Current Score"],
        ["", "", "", "", "", "Manual Posting", ""],
        ["    Points Possible", "", "", "", "", f"{maximum:.2f}", "(read only)"],
    ]
    dummy = ["Student, Test", 99999, "", "3fa9c0de" * 5, "Epi 1", "", ""]
    return _text([*above, *rows, dummy], "utf-8-sig")


def blackboard(students, maximum=100):
    header = ["Last Name", "First Name", "Username", "Student ID", "Last Access", "Availability"]
    rows = [
        [*_last_first(name), username(one), one, "2026-09-01 10:00:00", "Yes", ""]
        for name, one in students
    ]
    table = [[*header, f"Lab [Total Pts: {maximum} Score] |4411"], *rows]
    return _text(table, "utf-16", delimiter="\t", quoting=csv.QUOTE_ALL)


def brightspace(students, maximum=100):
    header = ["OrgDefinedId", "Username", "Last Name", "First Name"]
    header += [f"Lab Points Grade <Numeric MaxPoints:{maximum}>", "End-of-Line Indicator"]
    rows = [[f"#{one}", f"#{username(one)}", *_last_first(name), "", "#"] for name, one in students]
    return _text([header, *rows], "utf-8")


SITES = {site.__name__: site for site in (moodle, canvas, blackboard, brightspace)}


def grades(site, content):
    """The cells of the column of grades in an upload, one for each student who is in it."""
    is_tabbed = site == "blackboard"
    lines = io.StringIO(content.decode("utf-16" if is_tabbed else "utf-8-sig"), newline="")
    rows = list(csv.reader(lines, delimiter="\t" if is_tabbed else ","))
    column = {"moodle": 5, "canvas": 5, "blackboard": 6, "brightspace": 4}[site]
    return [row[column] for row in (rows[3:] if site == "canvas" else rows[1:])]


def _last_first(name):
    first, _, last = name.rpartition(" ")
    return last, first


def _text(rows, encoding, **dialect):
    saved = io.StringIO()
    csv.writer(saved, **dialect).writerows(rows)
    return saved.getvalue().encode(encoding)
