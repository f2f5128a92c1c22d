import csv
import io
import json
import re
from pathlib import Path, PureWindowsPath
from random import Random

import openpyxl
import pytest

from sir_xl.cli import main
from sir_xl.coursework.files.names import file_stems
from sir_xl.coursework.identity import Student
from sir_xl.coursework.setting import setter as setting
from sir_xl.coursework.setting.setter import Setter
from sir_xl.coursework.variation import drawn
from sir_xl.hosts.files import unzip_parts
from sir_xl.templates.course import LESSONS, of_course
from sir_xl.templates.layout import hints
from sir_xl.templates.layout.editions import EDITIONS
from tests.support.coursework import answer_cells, answered, answers_of, marks_in
from tests.support.workbooks import HOSTS, filled, input_cell

ASSIGN = ["assign", "class.csv", "new", "--key", "new.json", "--lessons", "1"]


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("lesson", range(1, len(LESSONS) + 1))
def test_the_key_accepts_answers_worked_out_separately_and_none_far_off(lesson):
    setter = Setter(EDITIONS["libreoffice"], [of_course(lesson)], Random(lesson))
    for _ in range(2):
        book = openpyxl.load_workbook(io.BytesIO(setter.workbook(Student("Ada", ""), "")))
        worked, key = answers_of(book), setter.key.students[-1].answers
        assert worked.keys() == key.keys()
        for label, answer in worked.items():
            assert key[label].accepts(answer), label
            assert not key[label].accepts(2 * answer + 0.01), label
    neighbour = setter.key.students[0].answers
    assert {label for label in worked if neighbour[label].accepts(worked[label])} <= {"3.2", "3.3"}


@pytest.mark.parametrize("lesson", range(1, len(LESSONS) + 1))
def test_no_two_of_a_large_class_have_the_same_inputs(lesson):
    random, earlier = Random(0), []
    for _ in range(200):
        earlier.append(drawn(of_course(lesson).variation, random, earlier))
    assert len({tuple(values.values()) for values in earlier}) == 200


def test_inputs_with_two_equal_peaks_are_drawn_again(monkeypatch):
    """By solve_ivp, the first have 1,348 new cases on day 32 and 1,348 on day 98."""
    usual = {"S": 99990, "beta": 0.3, "gamma": 0.1, "end": 80, "during": 0.12, "start": 32}
    draws = [usual | {"after": 0.26163}, usual | {"after": 0.18}]
    monkeypatch.setattr(setting, "drawn", lambda *_: draws.pop(0))
    setter = Setter(EDITIONS["libreoffice"], [of_course(9)], Random(0))
    setter.workbook(Student("Ada", ""), "")
    assert setter.key.students[0].inputs["9 Lockdown"]["after"] == 0.18


def test_the_workbook_has_no_marking_and_keeps_the_assigned_inputs_as_constants(school):
    book, key = openpyxl.load_workbook("out/Ada 1.xlsx"), json.loads(Path("key.json").read_bytes())
    assert (key["format"], book.sheetnames) == (
        1,
        ["Start", "1 Curve", "8 Vaccination", "9 Lockdown"],
    )
    assert all(sheet.sheet_state == "visible" for sheet in book)
    for cell in answer_cells(book).values():
        assert cell.value is None
        formulas = (
            getattr(c.value, "text", c.value) for c in filled(cell.parent) if c.data_type == "f"
        )
        about_it = [text for text in formulas if re.search(rf"\b{cell.coordinate}\b|Right", text)]
        assert about_it == [f"={hints.for_text(cell.coordinate).text}"]
    sheet = book["1 Curve"]
    for name, value in key["students"][0]["inputs"][sheet.title].items():
        yellow = sheet[input_cell(sheet, name)]
        assert yellow.value == yellow.offset(0, -2).value == value


@pytest.mark.parametrize("host", HOSTS)
def test_each_edition_comes_back_marked(school, host, capsys):
    assert main([*ASSIGN, "--host", host]) == 0
    assert "3/3" in capsys.readouterr().err  # the progress bar
    (path,) = Path("new").glob("Bo*")
    parts = unzip_parts(path.read_bytes())
    assert ("xl/vbaProject.bin" in parts) == (host == "excel-windows") == (path.suffix == ".xlsm")
    assert Path("new/main.py").exists() == (host == "excel-lite")
    answered(path).save(path)
    assert main(["mark", "new", "--key", "new.json", "--output", "new/marks.xlsx"]) == 0
    assert "3/3" in capsys.readouterr().err
    assert [row["Total"] for row in marks_in("new/marks.xlsx")] == [0, 3, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["class.csv", "out", "--key", "other.json"], "--force"),
        (["class.csv", "new", "--key", "key.json"], "lose the answers"),
        (["class.csv", "new", "--key", "new/sub/../key.json", "--force"], "inside"),
        (["class.csv", "out", "--key", "link/key.json", "--force"], "inside"),
        (["class.csv", ".", "--key", "other.json"], "inside"),
        (["class.csv", "new", "--key", "class.csv", "--force"], "class list"),
        (["class.csv", "new", "--key", "in", "--force"], "is a folder"),
        (["class.csv", "key.json", "--key", "other.json"], "is a file"),
        (["absent.csv", "new", "--key", "other.json"], "could not be read"),
        (["class.csv", "new", "--key", "other.json", "--lessons", "1,20"], "from 1 to 19"),
        (["class.csv", "new", "--key", "other.json", "--lessons", ""], "from 1 to 19"),
    ],
)
def test_a_refusal_writes_nothing(school, capsys, arguments, words):
    Path("link").symlink_to("out")
    before = everything(school)
    assert main(["assign", *arguments, "--host", "libreoffice"]) == 1
    assert words in capsys.readouterr().err
    assert everything(school) == before


def test_a_stopped_run_leaves_the_old_set_and_force_replaces_it(school, monkeypatch):
    command = ["assign", "class.csv", "out", "--key", "key.json", "--lessons", "1", "--force"]
    command += ["--host", "libreoffice"]
    before, real = everything(school), Setter.workbook

    def stopping(setter, student, name):
        if student.name == "Cy":
            raise KeyboardInterrupt
        return real(setter, student, name)

    with monkeypatch.context() as patch:
        patch.setattr(Setter, "workbook", stopping)
        assert main(command) == 130
    assert everything(school) == before
    assert main(command) == 0
    assert [path.name for path, new in everything(school).items() if before[path] == new] == [
        "class.csv"
    ]


NAMES = ["=1+1", "@SUM(A1)", "CON", "nul.txt", "../../x", 'a<b>:"|?*', "...", "王" * 200, "Zoë"]
NAMES += ["ZOË", "Zoe\u0308", "Zoë (2)", "<r>&</r>", "x;=1+1", "a\u202etxt.exe", "~$Sam"]


def test_any_name_makes_a_file_name_of_its_own_that_windows_accepts():
    stems = file_stems(Student(name, "") for name in NAMES)
    assert len({stem.casefold() for stem in stems}) == len(NAMES)
    for stem in stems:
        assert re.fullmatch(r'[^<>:"/\\|?*.~ \u202e][^<>:"/\\|?*\u202e]{0,90}', stem)
        assert PureWindowsPath(stem).name.split(".")[0].upper() not in ("CON", "NUL")


def test_any_name_stays_text_in_the_workbook_and_the_marks(school):
    with Path("class.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["Name"], *([name] for name in NAMES)])
    assert main([*ASSIGN, "--host", "libreoffice"]) == 0
    assert openpyxl.load_workbook("new/1+1.xlsx")["Start"]["B1"].value == "Coursework for =1+1"
    for output in ("marks.xlsx", "marks.csv"):
        assert main(["mark", "new", "--key", "new.json", "--output", output]) == 0
    cells = openpyxl.load_workbook("marks.xlsx").worksheets[0]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    text = Path("marks.csv").read_text("utf-8-sig")
    assert '"\'=1+1"' in text
    for mark in ",;":
        rows = csv.reader(io.StringIO(text), delimiter=mark)
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
