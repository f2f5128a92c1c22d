"""The README's set-up command, in a copy of the project."""

import os
import shutil
import subprocess
import sys

from tests.support.calc import private_profile
from tests.support.tools import PROJECT


def test_it_prints_the_documented_table_and_the_installed_copy_works_in_calc(tmp_path):
    project = tmp_path / "Zoë's 李 (a) [b] & 50%20 c!"
    for folder in ("sir_xl", "install"):
        shutil.copytree(PROJECT / folder, project / folder)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, project)
    options = {"env": {**os.environ, **private_profile(tmp_path)}, "cwd": tmp_path, "text": True}
    printed = subprocess.check_output([sys.executable, project / "install/install.py"], **options)
    assert "50  81.2082  87.9965  830.795" in printed  # documented example 3
    assert "libreoffice: installed" in printed
    assert "documented table in Calc" in printed  # doctor's last check
    assert printed.endswith("Every check passed.\n")
    assert subprocess.check_output([project / ".venv/bin/sir-xl", "--version"], **options)
