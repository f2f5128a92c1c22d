"""The expected file is the one that XlsxWriter builds from nothing for the same student."""

import re
from random import Random

import pytest

from sir_xl.coursework.identity import Student
from sir_xl.coursework.setting import setter as setting
from sir_xl.coursework.setting.setter import Setter
from sir_xl.hosts.files import unzip_parts
from sir_xl.templates.course import LESSONS, of_course
from sir_xl.templates.layout.editions import EDITIONS
from tests.support.workbooks import HOSTS


def contents(workbook):
    """The same number can be spelt in several ways."""
    return {
        name: re.sub(rb"(?<=<v>)-?\d[\d.eE+-]*(?=<)", lambda n: b"%r" % float(n[0]), part)
        for name, part in unzip_parts(workbook).items()
    }


def second_workbook(monkeypatch, host, lesson, names):
    """Checks it, and says whether it was filled in."""
    setter, built = Setter(EDITIONS[host], [of_course(lesson)], Random(lesson)), []
    real = setter._built
    monkeypatch.setattr(setter, "_built", lambda *given: built.append(1) or real(*given))
    monkeypatch.setattr(setting, "new_code", iter(["SXL-1", "SXL-2"]).__next__)
    _, made = (setter.workbook(Student(name, ""), "") for name in names)
    (values,) = setter.key.students[1].inputs.values()
    owner = f"Set for {names[1]}. Leave this code as it is: SXL-2"
    assert contents(made) == contents(real(f"Coursework for {names[1]}", owner, {lesson: values}))
    return len(built) == 1


@pytest.mark.parametrize("lesson", range(1, len(LESSONS) + 1))
def test_a_filled_in_workbook_is_the_one_that_would_be_built(monkeypatch, lesson):
    assert second_workbook(monkeypatch, HOSTS[lesson % 3], lesson, ["A & B", '<Zoë> "%s" \\1'])


@pytest.mark.parametrize("odd", ["a\x07b", "_x000D_", "Ada ", "long " * 50 + "name"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_name_that_needs_more_than_a_swap_is_built_afresh(monkeypatch, odd, step):
    assert not second_workbook(monkeypatch, "libreoffice", 2, ["Bo", odd][::step])
