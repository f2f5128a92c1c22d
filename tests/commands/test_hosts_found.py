import sys

import pytest

from sir_xl import hosts
from sir_xl.cli import main


@pytest.fixture
def no_spreadsheet(monkeypatch):
    for name in hosts.NAMES:
        monkeypatch.setattr(hosts.load(name), "found", lambda: False)


@pytest.mark.parametrize("command", ["install", "uninstall", "doctor"])
def test_succeeds_where_there_is_no_spreadsheet(no_spreadsheet, capsys, command):
    assert main([command]) == 0
    assert "Neither Excel nor LibreOffice" in capsys.readouterr().out


def test_one_hosts_failure_does_not_stop_the_next(monkeypatch, capsys):
    monkeypatch.delenv("APPDATA", raising=False)
    assert main(["install", "--host", "excel-windows", "--host", "excel-lite"]) == 1
    out, err = capsys.readouterr()
    assert "is for Windows" in err
    assert "xlwings Lite" in out


def test_doctor_reports_a_package_that_does_not_load(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert main(["doctor"]) == 1
    assert "FAIL  scipy loads" in capsys.readouterr().out


def test_doctor_runs_the_lite_code(capsys):
    assert main(["doctor", "--host", "excel-lite"]) == 0
    assert "documented table in main.py" in capsys.readouterr().out
