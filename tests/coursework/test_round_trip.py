"""All the way for each site: its export, one workbook, real Calc, its ZIP, marks, its gradebook."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from sir_xl.cli import main
from tests.support import exports
from tests.support.coursework import answer_cells, answers_of, marks_in
from tests.support.downloads import download

CLASS = [("Zoë O'Neil", "00417"), ("Bo Li", "A2093"), ("Cy Young", "55120")]
XLSX = "Calc MS Excel 2007 XML"


def worked_in_calc(calc, handout, typed_id, wrong=()):
    """The answers are worked out apart from sir-xl, from the inputs that Calc shows."""
    blank, saved = openpyxl.load_workbook(handout), Path("saved.xlsx").resolve()
    ((sheet, cell),) = blank.defined_names["student_id"].destinations
    calc.open(handout.resolve().as_uri())
    calc.type(f"{sheet}!{cell.replace('$', '')}", typed_id)
    calc.save(saved.as_uri(), XLSX)
    cells = answer_cells(blank)
    for label, answer in answers_of(openpyxl.load_workbook(saved, data_only=True)).items():
        place = f"{cells[label].parent.title}!{cells[label].coordinate}"
        calc.type(place, str(2 * answer if label in wrong else answer))
    calc.save(saved.as_uri(), XLSX)
    return saved.read_bytes()


def site_id(site, place):
    first = {"moodle": exports.FIRST_PARTICIPANT, "canvas": exports.FIRST_USER}.get(site, 70)
    return exports.username(CLASS[place][1]) if site == "blackboard" else first + place


@pytest.mark.parametrize("site", exports.SITES)
def test_from_the_sites_export_back_to_its_gradebook(site, calc, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    export = "export.xls" if site == "blackboard" else "export.csv"
    Path(export).write_bytes(exports.SITES[site](CLASS, 30))
    options = ["--key", "key.json", "--host", "libreoffice", "--lessons", "1", "--one-workbook"]
    assert main(["assign", export, "out", *options]) == 0
    (handout,) = Path("out").glob("*.xlsx")

    works = worked_in_calc(calc, handout, "417"), worked_in_calc(calc, handout, " a2093", ["1.2"])
    files = [(CLASS[k][0], site_id(site, k), "lab.xlsx", work) for k, work in enumerate(works)]
    Path("download.zip").write_bytes(download(site, files))
    options = ["--key", "key.json", "--output", "marks.xlsx", "--feedback", "feedback.zip"]
    assert main(["mark", "download.zip", *options]) == 0
    assert [row["Status"] for row in marks_in("marks.xlsx")] == ["marked", "marked", "missing"]
    with zipfile.ZipFile("feedback.zip") as feedback:
        pages = [feedback.read(name).decode() for name in feedback.namelist()]
    named = [[name for name in ("Zoë", "Bo Li", "Li, Bo") if name in page] for page in pages]
    assert sorted(map(len, named))[-2:] == [1, 1]

    capsys.readouterr()
    upload = f"upload{Path(export).suffix}"
    assert main(["gradebook", "marks.xlsx", export, "--output", upload]) == 0
    grades = exports.grades(site, Path(upload).read_bytes())
    assert [grade and float(grade) for grade in grades] == (
        [30, 20] if site == "canvas" else [30, 20, ""]
    )
    assert "Young" in "".join(capsys.readouterr())
