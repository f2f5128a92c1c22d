"""The installer's steps and failures, with a stand-in for the installed Python."""

import io
import sys
from unittest.mock import Mock

import pytest


@pytest.fixture(autouse=True)
def no_arguments(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["install.py"])


@pytest.mark.parametrize(
    ("failing", "steps"),
    [
        (None, "eval install doctor"),
        ("eval", "eval doctor"),
        ("install", "eval install doctor"),
        ("doctor", "eval install doctor"),
    ],
)
def test_it_ends_with_doctor(scripts, monkeypatch, tmp_path, failing, steps):
    python = tmp_path / "李" / "python"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\necho "$4" >> "$0.log"\n[ "$4" != {failing} ]\n')
    python.chmod(0o755)
    prepare = Mock(return_value=python)
    monkeypatch.setattr(scripts.install, "prepare", prepare)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert scripts.install.main() == (1 if failing else 0)
    assert python.with_suffix(".log").read_text().split() == steps.split()
    assert prepare.call_args.args[1:] == ("--only-binary", ":all:", ".")


@pytest.mark.parametrize(
    ("error", "remedy"), [(OSError("why"), "allow it"), (ValueError("why"), "Delete the .venv")]
)
def test_a_failure_gets_a_remedy(scripts, monkeypatch, error, remedy):
    monkeypatch.setattr(scripts.install, "prepare", Mock(side_effect=error))
    with pytest.raises(SystemExit, match=f"(?s)why.*{remedy}"):
        scripts.install.main()


def test_ctrl_c(scripts, monkeypatch, capsys):
    monkeypatch.setattr(scripts.install, "prepare", Mock(side_effect=KeyboardInterrupt))
    assert scripts.install.main() == 130
    assert "Run the installer again" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["install-windows.bat", "doctor-windows.bat"])
def test_batch_files_are_ascii_with_crlf(scripts, name):
    content = (scripts.environment.PROJECT / "install" / name).read_bytes()
    assert content.isascii()
    assert content.count(b"\n") == content.count(b"\r\n") > 0
