"""The README's set-up command, in a copy of the project."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.support.calc import private_profile
from tests.support.tools import PROJECT


def test_it_prints_the_documented_table_and_the_installed_copy_works_in_calc(tmp_path):
    project = tmp_path / "Zoë's sir xl"
    for folder in ("sir_xl", "install"):
        shutil.copytree(PROJECT / folder, project / folder)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, project)
    options = {"env": {**os.environ, **private_profile(tmp_path)}, "cwd": tmp_path, "text": True}
    printed = subprocess.check_output([sys.executable, project / "install/install.py"], **options)
    assert "50  81.2082  87.9965  830.795" in printed  # documented example 3
    assert "libreoffice: installed" in printed
    report = subprocess.check_output([project / ".venv/bin/sir-xl", "doctor"], **options)
    assert "documented table in Calc" in report


def test_an_old_python_is_told_what_to_do(tmp_path, monkeypatch):
    prepare = runpy.run_path(str(PROJECT / "install/environment.py"))["prepare"]
    monkeypatch.setattr(sys, "version_info", (3, 9, 0))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11"):
        prepare(tmp_path / "environment")
