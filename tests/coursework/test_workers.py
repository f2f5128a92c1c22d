import io
import os
from random import Random

import openpyxl
import pytest

from sir_xl.coursework import workers
from sir_xl.coursework.class_list import Student
from sir_xl.coursework.lessons import of_course
from sir_xl.coursework.setting import Setter
from sir_xl.templates.layout.editions import EDITIONS
from tests.support.workbooks import input_cell


def test_jobs_are_done_in_other_processes():
    done_by = list(workers.results(eval, ["__import__('os').getpid()"] * 5, 2))
    assert len(set(done_by) - {os.getpid()}) == len(set(done_by)) == 2


def test_a_job_that_fails_gives_its_own_error_after_the_results_before_it():
    results = workers.results(int, ["1", "2", "3", "x", "5"], 2)
    assert [next(results) for _ in range(3)] == [1, 2, 3]
    with pytest.raises(ValueError, match="'x'"):
        next(results)


def test_jobs_are_done_here_if_they_cannot_be_sent_or_no_worker_starts(monkeypatch):
    assert list(workers.results(lambda x: -x, [1, 2, 3], 2)) == [-1, -2, -3]
    monkeypatch.setattr(workers, "_START", "raise SystemExit")
    assert list(workers.results(abs, [-1, -2, -3], 2)) == [1, 2, 3]


def test_each_workbook_from_a_worker_has_its_own_student_s_inputs(monkeypatch):
    monkeypatch.setattr(workers, "worth_starting", lambda _: 2)
    setter = Setter(EDITIONS["libreoffice"], [of_course(2)], Random(0))
    contents = list(setter.workbooks([Student(name, "") for name in "ABCDE"], "ABCDE"))
    for entry, content in zip(setter.key.students, contents, strict=True):
        book = openpyxl.load_workbook(io.BytesIO(content))
        sheet, inputs = book["2 Euler"], entry.inputs["2 Euler"]
        assert book["Start"]["B1"].value == f"Coursework for {entry.name}"
        assert {name: sheet[input_cell(sheet, name)].value for name in inputs} == inputs
