"""`assign --lesson`. Expected answers are closed forms, or SciPy's solve_ivp on typed equations."""

import datetime as dt
import io
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.integrate import solve_ivp

from sir_xl.cli import main
from sir_xl.coursework import key
from sir_xl.templates import own_lesson
from tests.support.coursework import answer_cells, answered, marks_in
from tests.support.workbooks import filled, find

VALUES = ["name", "value", "min", "max", "step"]
QUESTIONS = ["question", "metric", "tolerance", "points"]
SIR = [VALUES, ["S", 990], ["I", 10], ["R", 0], ["beta", 0.3, 0.2, 0.6, 0.1], ["gamma", 0.1]]
PLAIN = {
    "Lesson": [["item", "value"], ["title", "Mine"], ["t_end", 50]],
    "Model": [["SIR"]],
    "Values": SIR,
    "Questions": [QUESTIONS, ["What is R0?", "r0"]],
}


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("class.csv").write_text("Name,ID\nAda,1\nBo,2\n")


def written(path="mine.xlsx", **sheets):
    book = openpyxl.Workbook()
    for name, rows in (PLAIN | sheets).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assign(*flags):
    command = ["assign", "class.csv", "out", "--key", "key.json", "--host", "libreoffice"]
    return main([*command, *flags])


def students():
    return key.read(Path("key.json")).students


def values_of(entry):
    (values,) = entry.inputs.values()
    return values


def labels():
    return [question.label for question in key.read(Path("key.json")).questions]


def school_closure(S, beta, D, closure):
    def slopes(t, y, rate):
        infection = rate * y[0] * y[2] / (S + 5)
        return [-infection, infection - 0.5 * y[1], 0.5 * y[1] - y[2] / D]

    options = {"rtol": 1e-10, "atol": 1e-10, "dense_output": True}
    before = solve_ivp(slopes, (0, closure), [S, 0, 5], args=(beta,), **options)
    after = solve_ivp(slopes, (closure, 150), before.y[:, -1], args=(0.6 * beta,), **options)
    times = np.arange(closure, 150, 0.001)
    return [beta * D, times[after.sol(times)[2].argmax()], (S - after.y[0, -1]) / (S + 5)]


def check_the_example():
    for entry in students():
        r0, day, share = school_closure(**values_of(entry))
        answers = entry.answers.values()
        assert [one.value for one in answers] == pytest.approx([r0, day, share], rel=1e-4)
        tolerances = pytest.approx([r0 / 100, 1, share / 100], rel=1e-4)
        assert [one.tolerance for one in answers] == tolerances
    assert [question.points for question in key.read(Path("key.json")).questions] == [1, 1, 2]


def test_the_example_is_set_with_no_warning_and_its_page_holds_no_answer(capsys):
    Path("mine.xlsx").write_bytes(own_lesson.content())
    assert assign("--lesson", "mine.xlsx") == 0
    assert "mine.xlsx" not in capsys.readouterr().err
    check_the_example()
    ada = students()[0]
    with zipfile.ZipFile(Path("out", ada.file)) as package:
        inside = "".join(package.read(part).decode() for part in package.namelist())
    assert not re.search("(?i)peak_time|final Cases|summary", inside)
    # R0 is a round number, which may be there by chance.
    assert all(f"{ada.answers[label].value:.12g}"[:10] not in inside for label in ("1.2", "1.3"))
    book = openpyxl.load_workbook(Path("out", ada.file))
    assert [cell.value for cell in answer_cells(book).values()] == [None] * 3


def test_through_real_calc(calc):
    """The teacher saves the lesson there, and the student's curves follow their inputs."""
    Path("example.xlsx").write_bytes(own_lesson.content())
    calc.open(Path("example.xlsx").resolve().as_uri())
    calc.save(Path("mine.xlsx").resolve().as_uri(), "Calc MS Excel 2007 XML")
    assert assign("--lesson", "mine.xlsx") == 0
    check_the_example()
    ada = students()[0]
    path = Path("out", ada.file).resolve()
    sheet = openpyxl.load_workbook(path).worksheets[1]
    calc.open(path.as_uri())
    calc.type(f"{sheet.title}!F{find(sheet, 'Days infectious').row}", "6")
    calc.recalculate()
    last = next(row for row in reversed(calc.read_sheet(sheet.title)) if row[1] == 150)
    values = values_of(ada) | {"D": 6}
    assert last[6] / (values["S"] + 5) == pytest.approx(school_closure(**values)[2], rel=1e-5)


def test_one_workbook_shows_the_inputs_that_the_key_has(calc):
    assert assign("--lesson", written(), "--one-workbook") == 0
    path = Path("out", "Coursework.xlsx").resolve()
    book = openpyxl.load_workbook(path)
    ((sheet, cell),) = book.defined_names["student_id"].destinations
    calc.open(path.as_uri())
    for entry in students():
        calc.type(f"{sheet}!{cell}", entry.id)
        calc.recalculate()
        rows = calc.read_sheet("1 Mine")
        beta = next(row[5] for row in rows if row[4] == "beta")
        assert entry.answers["1.1"].value == pytest.approx(beta / 0.1)
        s, _, r = next(row[2:5] for row in reversed(rows) if row[1] == 50)
        assert s == pytest.approx(990 * math.exp(-beta / 0.1 * r / 1000), rel=1e-6)


def test_right_answers_are_marked_right():
    assert assign("--lesson", written()) == 0
    Path("in").mkdir()
    for entry, slip in zip(students(), (1, 1.05), strict=True):
        answer = {"1.1": slip * values_of(entry)["beta"] / 0.1}
        answered(Path("out", entry.file), answer).save(Path("in", entry.file))
    assert main(["mark", "in", "--key", "key.json", "--output", "marks.xlsx"]) == 0
    assert [row["Total"] for row in marks_in("marks.xlsx")] == [1, 0]


def test_equations_with_negative_and_zero_answers():
    lesson = written(
        Model=[["dX1/dt = -c*X1"], ["dC/dt = c*X1"]],
        Values=[VALUES, ["X1", 100], ["C", 0], ["c", "1/D"], ["D", None, 10, 45, 10]],
        Questions=[QUESTIONS, ["Change?", "final X1 - 100", "2%"], ["Start?", "C at 0", 0.5]],
    )
    assert assign("--lesson", lesson) == 0
    for entry in students():
        assert values_of(entry)["D"] in (10, 20, 30, 40)
        change = 100 * math.exp(-50 / values_of(entry)["D"]) - 100
        assert entry.answers["1.1"].value == pytest.approx(change)
        assert entry.answers["1.1"].tolerance == pytest.approx(-0.02 * change)
        assert entry.answers["1.2"] == key.Answer(0, 0.5)


def test_a_cell_formatted_as_a_percentage_is_a_share():
    book = openpyxl.load_workbook(written(Questions=[QUESTIONS, *[["R0?", "r0", 0.05]] * 2]))
    book["Questions"]["C2"].number_format = "0%"
    book.save("mine.xlsx")
    assert assign("--lesson", "mine.xlsx") == 0
    share, plain = students()[0].answers.values()
    assert (share.tolerance, plain.tolerance) == pytest.approx((0.05 * share.value, 0.05))


def test_a_span_of_dates():
    start, end = dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 21)
    lesson = written(
        Lesson=[["item", "value"], ["title", "March"], ["t_start", start], ["t_end", end]],
        Model=[["dI/dt = -gamma*I"]],
        Values=[VALUES, ["I", 100], ["gamma", None, 0.1, 0.3, 0.1]],
        Changes=[[dt.datetime(2024, 3, 11), "gamma", 0]],
        Questions=[QUESTIONS, ["Left?", "final I"]],
    )
    assert assign("--lesson", lesson) == 0
    for entry in students():
        left = 100 * math.exp(-10 * values_of(entry)["gamma"])
        assert entry.answers["1.1"].value == pytest.approx(left)


def test_text_stays_text_and_long_questions_have_room():
    long = "Think about it for a while. " * 30
    book = openpyxl.load_workbook(
        written(
            Lesson=[
                *PLAIN["Lesson"][::2],
                ["title", "Flu: what's [next]?!"],
                ["introduction", "x"],
            ],
            Questions=[QUESTIONS, [long, "r0"], [long, "peak I"]],
        )
    )
    book["Lesson"]["B4"], book["Lesson"]["B4"].data_type = "=1+1 <b>", "s"
    book.save("mine.xlsx")
    assert assign("--lesson", "mine.xlsx") == 0
    sheet = openpyxl.load_workbook(Path("out", students()[0].file))["1 Flu whats next"]
    assert find(sheet, "=1+1 <b>").data_type == "s"
    first, second = (cell.row for cell in filled(sheet) if long in str(cell.value))
    assert 7 <= second - first < find(sheet, "The curves").row - second


def test_it_combines_with_the_course_and_may_be_repeated():
    assert assign("--lesson", written(), "--lessons", "8", "--lesson", written("b.xlsx")) == 0
    assert labels() == ["8.1", "8.2", "8.3", "9.1", "10.1"]


@pytest.mark.parametrize("flag", ["--lesson", "--less"])
def test_an_abbreviation_of_lessons_still_works(flag):
    assert assign(flag, "1,8") == 0
    assert {label.split(".")[0] for label in labels()} == {"1", "8"}


@pytest.mark.parametrize("values", [SIR, [row[:2] for row in SIR]])
def test_a_question_that_is_the_same_for_all_is_named(values, capsys):
    questions = [QUESTIONS, ["R0?", "r0"], [], ["How long?", "1/gamma"]]
    assert assign("--lesson", written(Values=values, Questions=questions)) == 0
    said = capsys.readouterr().err
    assert "question 2 (sheet Questions, row 4) would be the same for all: 10 is right" in said
    assert ("question 1" in said) == (values is not SIR)


@pytest.mark.parametrize(
    "model",
    [
        [["from", "to", "rate", "count as"], ["SIR"]],
        [[], [None, "SIR"]],
        [
            ["from", "to", "rate"],
            ["S' = -beta*S*I/N"],
            ["I' = beta*S*I/N - gamma*I"],
            ["R' = gamma*I"],
        ],
    ],
)
def test_another_kind_of_model_may_be_typed_over_the_example(model):
    assert assign("--lesson", written(Model=model)) == 0
    ada = students()[0]
    assert ada.answers["1.1"].value == pytest.approx(values_of(ada)["beta"] / 0.1)


def test_a_value_that_nothing_uses_is_named(capsys):
    values = [*SIR, ["cost", None, 1, 3, 1], ["gama", None, 1, 2, 1]]
    assert assign("--lesson", written(Values=values, **asking("Q", "cost*final Cases"))) == 0
    assert re.findall(r"(\w+) \(sheet Values, row (.)", capsys.readouterr().err) == [("gama", "8")]


def asking(*row):
    return {"Questions": [QUESTIONS, ["R0?", "r0"], list(row)]}


def with_beta(*cells):
    return {"Values": [*SIR[:4], ["beta", *cells], SIR[5]]}


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        (asking("Q", "peak X"), "Questions, row 3: "),
        (asking("Q", "=peak I"), "Questions, row 3: .* without the ="),
        (asking("Q"), "Questions, row 3: the metric is blank"),
        (asking(None, "r0"), "Questions, row 3: the question is blank"),
        (asking("Q", "stability"), "Questions, row 3: .* Ask for a number"),
        (asking("Q", "R at 0"), "Questions, row 3: question 2 would be 0"),
        (asking("Q", "r0", 0), "Questions, row 3: the tolerance is 0"),
        (asking("Q", "r0", "close"), "Questions, row 3: the tolerance"),
        (asking("Q", "r0", "1%", -1), "Questions, row 3: points is -1"),
        (asking("Q", "r0", "1%", 1, "hint"), "Questions, row 3: .* column E would not be read"),
        (
            asking("Q", "doubling_time") | with_beta(0.3, 0.05, 0.5, 0.001),
            "Questions, row 3: question 2 would be n/a for a student with beta = 0.05",
        ),
        ({"Questions": [QUESTIONS]}, "Questions: it has no questions"),
        ({"Questions": [["R0?", "r0"]]}, 'Questions, row 1: no column is headed "question"'),
        (with_beta(0.3, 0.2, 0.6), "Values, row 5: step is blank"),
        (with_beta(0.3, 0.6, 0.2, 0.1), "Values, row 5: max is 0.2"),
        (with_beta(0.3, 0.2, 0.6, 0), "Values, row 5: step is 0"),
        (with_beta("3*gamma", 0.2, 0.6, 0.1), "Values, row 5: it has both"),
        (with_beta(), "Values, row 5: the value is blank"),
        (with_beta("3*gama"), "Values, row 5: .*gama"),
        (with_beta(0.3, -0.1, 0.5, 0.1), "Values, row 5: .*beta = -0.1"),
        ({"Values": [*SIR, ["S", 5]]}, "Values, row 7: S is in row 2 too"),
        ({"Model": [[], ["dS/dt = -beta*S*I"], ["dI/dt = (S"]]}, "Model, row 3: "),
        ({"Model": []}, "Model: it is empty"),
        ({"Changes": [["time", "name", "value"], [], [5, "betta", 1]]}, "Changes, row 3: "),
        ({"Lesson": PLAIN["Lesson"][:2]}, "Lesson: it gives no t_end"),
        ({"Lesson": [*PLAIN["Lesson"], ["t_start", 60]]}, "Lesson, row 3: t_end"),
        ({"Lesson": [*PLAIN["Lesson"], ["titel", "x"]]}, "Lesson, row 4: the item"),
    ],
)
def test_a_fault_is_named_before_anything_is_written(sheets, said, capsys):
    assert assign("--lesson", written(**sheets)) == 1
    assert re.search(said, capsys.readouterr().err)
    assert sorted(path.name for path in Path().iterdir()) == ["class.csv", "mine.xlsx"]


def test_the_lesson_file_is_neither_handed_out_nor_replaced(capsys):
    Path("out").mkdir()
    assert assign("--lesson", written("out/mine.xlsx")) == 1
    assert "handed out" in capsys.readouterr().err
    assert assign("--lesson", written(), "--key", "mine.xlsx", "--force") == 1
    assert "Questions" in openpyxl.load_workbook(io.BytesIO(Path("mine.xlsx").read_bytes()))
