"""Doctor, and every other command, answers a failure with a remedy and no traceback."""

import os
import subprocess
import sys
from unittest.mock import Mock

import pytest

from sir_xl import hosts
from sir_xl.cli import main
from tests.support.tools import PROJECT

BLOCKED = "An Application Control policy has blocked this file"


@pytest.mark.parametrize("error", ["OSError", "ImportError"])
@pytest.mark.parametrize("command", [["doctor"], ["eval", "=SIR_R0(0.3,0.1)"], ["templates", "x"]])
def test_a_blocked_import(tmp_path, error, command):
    (tmp_path / "numpy.py").write_text(f"raise {error}({BLOCKED!r})")
    run = subprocess.run(
        [sys.executable, "-m", "sir_xl", *command],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(PROJECT)])},
        capture_output=True,
        text=True,
        timeout=60,
    )
    printed = run.stdout + run.stderr
    assert run.returncode == 1
    assert BLOCKED in printed
    assert "Smart App Control" in printed
    assert "Traceback" not in printed


def test_doctor_loads_the_parts_of_scipy_that_hold_its_dlls(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    assert main(["doctor"]) == 1
    assert "FAIL  scipy loads" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "step"), [("doctor", "checks"), ("install", "install"), ("uninstall", "uninstall")]
)
@pytest.mark.parametrize(
    ("error", "status", "remedy"),
    [
        (KeyboardInterrupt(), 130, "Run the command again"),
        (PermissionError(13, "Permission denied"), 1, "you may write to the folder"),
        (KeyError("surprise"), 1, "please report"),
    ],
)
def test_a_failure_in_a_host(monkeypatch, capsys, command, step, error, status, remedy):
    monkeypatch.setattr(hosts.load("excel-lite"), step, Mock(side_effect=error))
    assert main([command, "--host", "excel-lite"]) == status
    assert remedy in "".join(capsys.readouterr())


def test_a_host_whose_checks_break_does_not_stop_the_next(monkeypatch, capsys):
    def checks(examples):
        yield {}["surprise"]

    monkeypatch.setattr(hosts.load("libreoffice"), "checks", checks)
    assert main(["doctor", "--host", "libreoffice", "--host", "excel-lite"]) == 1
    printed = capsys.readouterr().out
    assert "KeyError: 'surprise' (test_doctor.py, line" in printed
    assert "documented table in main.py" in printed
