"""Work that was saved as .ods: by Calc, and by hand to OpenDocument 1.3."""

import openpyxl
import pytest

from sir_xl.coursework import Refused, key
from sir_xl.coursework.key import Answer, KeyQuestion
from sir_xl.coursework.marking.judging import judge
from sir_xl.coursework.marking.workbooks import handed_in
from sir_xl.hosts.files import zip_parts
from tests.support.coursework import answer_cells, answers_of

CODE = "SXL-0A0A0A-1B1B1B"
QUESTION = KeyQuestion("8.1", "8 Vaccination", "1. What share?", "← 8.1", 1)
STYLES = """<office:styles>
<number:percentage-style style:name="N1">
<number:number number:decimal-places="1"/></number:percentage-style>
<style:style style:name="base" style:family="table-cell" style:data-style-name="N1"/>
<style:style style:name="share" style:family="table-cell" style:parent-style-name="base"/>
<style:style style:name="loop" style:family="table-cell" style:parent-style-name="loop"/>
</office:styles>"""


def text(words):
    return cell('office:value-type="string"', f"<text:p>{words}</text:p>")


def number(value, more=""):
    return cell(f'office:value-type="float" office:value="{value}" {more}')


def cell(attributes, inside=""):
    return f"<table:table-cell {attributes}>{inside}</table:table-cell>"


def row(*cells, repeats=1):
    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    return f"{start}{''.join(cells)}</table:table-row>"


def sheet(*rows, title="8 Vaccination"):
    return f'<table:table table:name="{title}">{"".join(rows)}</table:table>'


def lesson(answer, *rows):
    return sheet(row(text(CODE)), *rows, row(text(QUESTION.text), answer, text(QUESTION.tag)))


def work(body, prologue=""):
    content = f"{prologue}<office:spreadsheet>{body}</office:spreadsheet>"
    return handed_in.read(zip_parts({"content.xml": content, "styles.xml": STYLES}), [QUESTION])


def verdict(read, label, answer):
    return judge(read.answers[label], read.contexts[label], answer)


def test_calcs_ods_is_read_as_its_xlsx_is(handed_out, calc, tmp_path):
    path = handed_out / "out" / "Ada 1.xlsx"
    book, answers = openpyxl.load_workbook(path), key.read(handed_out / "key.json")
    cells, right = answer_cells(book), answers_of(book)
    typed = {
        "1.1": "=1/gamma",
        "1.2": f"about  {right['1.2']}",
        "1.3": '=""',
        "8.1": f"{100 * right['8.1']:.1f}%",
        "8.2": "2026-01-05",
        "8.3": "=1/0",
        "9.1": "12:00",
        "9.2": "TRUE",
    }
    calc.open(path.as_uri())
    for label, entry in typed.items():
        calc.type(f"{cells[label].parent.title}!{cells[label].coordinate}", entry)
    calc.type(f"9 Lockdown!{cells['9.3'].offset(1, 0).coordinate}", "0.25")
    calc.insert_rows("8 Vaccination", 3, 5)
    calc.save((tmp_path / "a.ods").as_uri(), "calc8")
    calc.save((tmp_path / "a.xlsx").as_uri(), "Calc MS Excel 2007 XML")

    ods, xlsx = (handed_in.read(tmp_path / name, answers.questions) for name in ("a.ods", "a.xlsx"))
    assert ods == xlsx
    assert list(ods.to_check) == ["9.3"]
    expected = answers.students[0].answers
    counted = [label for label in expected if verdict(ods, label, expected[label]).is_right]
    assert counted == ["1.1", "1.2", "8.1"]


@pytest.mark.parametrize(
    ("more", "is_right"),
    [
        ('table:style-name="share"', True),
        ('table:style-name="share" table:formula="of:=0.667/100"', False),
        ('table:style-name="loop"', False),
    ],
)
def test_a_released_percent_format_is_allowed_for(more, is_right):
    read = work(lesson(number(0.00667, more)))
    assert verdict(read, "8.1", Answer(2 / 3, 0.005)).is_right == is_right


def test_a_comment_is_not_the_answer_and_a_linked_files_sheet_is_not_the_work():
    comment = "<office:annotation><text:p>or 7?</text:p></office:annotation>"
    answer = cell('office:value-type="string"', f"{comment}<text:p>about<text:s/>5</text:p>")
    assert work(lesson(answer)).answers["8.1"] == "about 5"
    linked = lesson(number(5)).replace("8 Vaccination", "'file:///bo.ods'#8 Vaccination")
    assert work(lesson(cell("")) + linked).answers["8.1"] is None


def test_the_typed_id_is_found_by_its_name():
    start = sheet(row(cell(""), repeats=3), row(cell(""), number(417)), title="Ada's start")
    address = "$'Ada''s start'.$B$4"
    name = f'<table:named-range table:name="student_id" table:cell-range-address="{address}"/>'
    assert work(start + lesson(number(5)) + name).student_id == "417"


def test_repeats_are_not_laid_out():
    wide = number(1, 'table:number-columns-repeated="1000000000"')
    long = text('<text:s text:c="1000000000000"/>')
    huge = sheet(row(long, wide, repeats=10**12), title="Huge")
    assert work(huge + lesson(number(5), row(wide, repeats=4000))).answers["8.1"] == 5


FULL_ROWS = row(number(1, 'table:number-columns-repeated="100"')) * 5000


@pytest.mark.parametrize(
    ("body", "prologue", "words"),
    [
        (lesson(number(5))[:-20], "", "damaged"),
        (lesson(number("five")), "", "damaged"),
        (lesson(cell('office:value-type="date"')), "", "damaged"),
        (lesson(text("<text:span>" * 200 + "</text:span>" * 200)), "", "damaged"),
        (lesson(text("&a;")), '<!DOCTYPE d [<!ENTITY a "5">]>', "damaged"),
        (sheet(FULL_ROWS) * 5, "", "too many cells"),
        (" " * 50_000_000, "", "too large"),
        (sheet(row(text("An essay"))), "", "not a workbook that"),
    ],
    ids=["cut", "number", "date", "deep", "entity", "cells", "bytes", "other"],
)
def test_a_malformed_or_huge_file_is_refused(body, prologue, words):
    with pytest.raises(Refused, match=words):
        work(body, prologue)


def test_content_that_stops_between_two_rows_is_damaged_and_not_unanswered():
    content = f"<office:spreadsheet>{lesson(number(5))}</office:spreadsheet>"
    cut = content[: content.rindex("<table:table-row")]
    with pytest.raises(Refused, match="damaged"):
        handed_in.read(zip_parts({"content.xml": cut, "styles.xml": STYLES}), [QUESTION])


def test_a_code_that_was_moved_below_the_questions_is_found():
    question = row(text(QUESTION.text), number(5), text(QUESTION.tag))
    read = work(sheet(question, row(text("My working")), row(text(CODE))))
    assert (read.code, read.answers["8.1"]) == (CODE, 5)
