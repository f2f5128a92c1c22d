"""One workbook, as students leave it. Right answers come from tests/support/answers.py."""

import io
import re
from copy import copy

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

from sir_xl.coursework import key
from sir_xl.coursework.marking.judging import judge
from sir_xl.coursework.marking.workbooks import handed_in
from sir_xl.hosts.files import unzip_parts, zip_parts
from tests.support.coursework import answer_cells, answered, answers_of


class Student:
    """Ada, with her workbook open and nothing typed."""

    def __init__(self, folder):
        self.path = folder / "out" / "Ada 1.xlsx"
        self.key, self.book = key.read(folder / "key.json"), openpyxl.load_workbook(self.path)
        self.cells, self.right = answer_cells(self.book), answers_of(self.book)

    def saved(self):
        self.book.save(file := io.BytesIO())
        return file.getvalue()

    def work(self, content=None):
        return handed_in.read(content or self.saved(), self.key.questions)

    def verdicts(self, content=None):
        answers = self.key.students[0].answers
        work = self.work(content)
        return {k: judge(given, work.contexts[k], answers[k]) for k, given in work.answers.items()}


@pytest.fixture
def ada(handed_out):
    return Student(handed_out)


def test_an_answer_over_the_arrow_past_it_or_under_the_cell_is_listed(ada):
    assert ada.work(ada.path).to_check == {}
    places = {"1.1": (0, 1), "1.2": (0, 3), "1.3": (1, 0), "8.3": (0, 2), "9.3": (1, 1)}
    for label, step in places.items():
        ada.cells[label].offset(*step).value = ada.right[label]
    ada.cells["8.3"].value = "see right"
    ada.cells["9.1"].value, ada.cells["9.1"].offset(0, 2).value = ada.right["9.1"], 7
    ada.cells["9.2"].offset(0, 2).value = "no idea"
    work = ada.work()
    assert work.to_check.keys() == places.keys()
    for label, step in places.items():
        where = ada.cells[label].offset(*step).coordinate
        assert f'"{ada.right[label]:g}" in {where}' in work.to_check[label]
    assert [work.answers[label] for label in ("1.1", "1.2", "1.3")] == [None] * 3


@pytest.mark.parametrize("sides", [[1], [0], [1, 0], [1, 1]])
def test_with_working_in_inserted_columns_the_yellow_cell_counts(ada, sides):
    cell = ada.cells["1.1"]
    cell.value = ada.right["1.1"]
    for side in sides:
        column = cell.column + side
        cell.parent.insert_cols(column)
        working = cell.parent.cell(cell.row, column, 12345)
        working.fill = copy(working.offset(0, -1).fill)  # as Excel and Calc do
        cell.parent.merged_cells.ranges.clear()
    assert ada.verdicts()["1.1"] == (True, "")


@pytest.mark.parametrize(
    ("label", "typed", "is_right", "words"),
    [
        *(
            ("1.1", typed, True, "was read as")
            for typed in ("{} days", "about {}", "~{}d", "≈ {} Tage.", "R0 = {}", "{} (days)")
        ),
        *(
            ("1.1", typed, False, "may change its meaning")
            for typed in ("{} weeks", "{}k", "{} thousand", "not {}", "<{}", "√{}", "{} or more")
        ),
        *(
            ("1.1", typed, False, "one number")
            for typed in ("{} or 99", "99 or {}", "{}-99", "{}, 99", "{} ± 1", "{} or99", "#DIV/0!")
        ),
        ("1.1", "about -{}", False, "was read as -"),
        ("1.1", "{}%", False, "factor of 100"),
        ("9.3", "below {} per day", True, "was read as"),
        ("9.3", "{} day^-1", True, "was read as"),
    ],
)
def test_one_number_among_words(ada, label, typed, is_right, words):
    ada.cells[label].value = typed.format(ada.right[label])
    verdict, remark = ada.verdicts()[label]
    assert (verdict, words in remark) == (is_right, True), remark


@pytest.mark.parametrize("number_format", ["0.0%", "General"])
def test_only_a_share_may_be_given_in_percent(ada, number_format):
    ada.cells["8.1"].number_format = number_format
    ada.cells["8.1"].value = 100 * ada.right["8.1"]
    ada.cells["8.2"].value = f"about {100 * ada.right['8.2']:.1f} per cent"
    ada.cells["9.3"].value = 100 * ada.right["9.3"]
    verdicts = ada.verdicts()
    assert [verdicts[label][0] for label in ("8.1", "8.2", "9.3")] == [True, True, False]
    assert verdicts["8.1"][1].endswith("%")
    assert "factor of 100" in verdicts["9.3"][1]


@pytest.mark.parametrize("number_format", ["d-mmm", "h:mm", "[h]:mm"])
def test_a_number_formatted_as_a_date_is_still_the_number(ada, number_format):
    # The calendar has no day for 60, and a number below 1 is a time.
    typed = {"1.1": ada.right["1.1"], "1.2": 60.4, "9.3": ada.right["9.3"]}
    for label, number in typed.items():
        ada.cells[label].value, ada.cells[label].number_format = number, number_format
    assert ada.work().answers["1.2"] == 60.4
    for is_right, remark in map(ada.verdicts().get, ("1.1", "9.3")):
        assert is_right
        assert "date" in remark


def _strict(part):
    names = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    return re.sub(names, rb"http://purl.oclc.org/ooxml/\1/", part)


def _with_empty_fill(part):
    return part.replace(b"</fills>", b"<fill/></fills>")


@pytest.mark.parametrize("changed", [_strict, _with_empty_fill])
def test_valid_packages_that_openpyxl_refuses_are_marked(ada, changed):
    ada.book = answered(ada.path)
    parts = {name: changed(part) for name, part in unzip_parts(ada.saved()).items()}
    assert list(ada.verdicts(zip_parts(parts)).values()) == [(True, "")] * 9


def test_typed_into_by_calc(ada, calc, tmp_path):
    calc.open(ada.path.as_uri())
    typed = {"1.1": '=IF(1>2;1;"")', "1.2": '=" "', "1.3": f"about {ada.right['1.3']}"}
    for label, text in typed.items():
        calc.type(f"1 Curve!{ada.cells[label].coordinate}", text)
    calc.save((tmp_path / "mine.xlsx").as_uri(), "Calc MS Excel 2007 XML")
    verdicts = ada.verdicts(tmp_path / "mine.xlsx")
    assert verdicts["1.1"] == verdicts["1.2"]
    assert "gives empty text" in verdicts["1.1"][1]
    assert verdicts["1.3"][0]
    assert ada.work(tmp_path / "mine.xlsx").to_check == {}


@pytest.mark.parametrize(("typed", "read"), [(1234.0, "1234"), (" 007a ", "007a"), (None, "")])
@pytest.mark.parametrize("address", ["'Start'!$Z$1", "#REF!", None])
def test_the_typed_id_is_found_by_its_name_or_else_by_its_arrow(ada, typed, read, address):
    ada.book["Start"]["Z1"] = typed
    if address:
        ada.book.defined_names["student_id"] = DefinedName("student_id", attr_text=address)
    if address != "'Start'!$Z$1":
        ada.book["Start"]["AA1"] = "← your student id"
    assert ada.work().student_id == read
