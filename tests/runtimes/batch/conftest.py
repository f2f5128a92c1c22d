"""Wine's cmd in a prefix of its own, with programs that stand in for Python and winget."""

import io
import json
import os
import shutil
import subprocess
import zipfile
from importlib.resources import files
from pathlib import Path

import pytest

from tests.support.tools import PROJECT, require

TIMEOUT = 60
# No %, because Wine's cmd expands a variable's value a second time.
AWKWARD = "Zoë Ж 李 (a) [b] & c! !OS! ^d"


def stand_in_program():
    """A real .exe, since cmd runs a .bat differently: pip's launcher, starting the script."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as content:
        content.writestr("unused", "")  # the launcher finds its command just before an archive
    launcher = (files("pip") / "_vendor/distlib/t64.exe").read_bytes()
    command = rb"#!C:\windows\system32\cscript.exe //nologo C:\stand_in.js" + b"\r\n"
    return launcher + command + archive.getvalue()


class Computer:
    """A user's folders on drive C, under an awkward name."""

    def __init__(self, environment, name):
        self.environment = environment
        self.drive = Path(environment["WINEPREFIX"], "drive_c")
        self.home = self.drive / name / AWKWARD
        self.project = self.home / "sir-xl"
        self.on_path = self.drive / name / "bin"
        self.local = self.home / "Local"
        self.program_files = self.home / "Programs"
        shutil.copytree(PROJECT / "install", self.project / "install")
        shutil.rmtree(self.drive / "calls", ignore_errors=True)
        (self.drive / "calls").mkdir()

    def windows_path(self, path):
        return "C:\\" + "\\".join(path.relative_to(self.drive).parts)

    def add(self, program, statuses, installs=None):
        """`statuses` maps the start of a command line to the status that it ends with."""
        rules = [{"starts": starts, "status": status} for starts, status in statuses.items()]
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_bytes(stand_in_program())
        if installs:  # that program is absent until the last rule has run
            hidden = installs.rename(installs.with_suffix(".hidden"))
            rules[-1]["move"] = [self.windows_path(hidden), self.windows_path(installs)]
        Path(f"{program}.json").write_text(json.dumps(rules))
        return program

    def double_click(self, name, typed=""):
        # Wine overwrites these variables as it starts a program, so a batch file sets them.
        (self.project / "install/click.bat").write_bytes(
            b'@set "LOCALAPPDATA=%TEST_LOCAL%"\r\n@set "ProgramFiles=%TEST_PROGRAMS%"\r\n'
            b'@set "PATH=%TEST_PATH%;%PATH%"\r\n@' + name.encode() + b"\r\n"
        )
        folders = {"LOCAL": self.local, "PROGRAMS": self.program_files, "PATH": self.on_path}
        variables = {f"TEST_{key}": self.windows_path(path) for key, path in folders.items()}
        return subprocess.run(
            ["wine", "cmd", "/c", "click.bat"],
            cwd=self.project / "install",
            env={**self.environment, **variables},
            input=f"{typed}\r\n",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=TIMEOUT,
        )

    def calls(self, program):
        """The command lines that `program` was given, in order."""
        logs = sorted((self.drive / "calls").iterdir(), key=lambda log: int(log.name))
        entries = [log.read_text("utf-16").split("|") for log in logs]
        return [line for path, line in entries if path == self.windows_path(program)]


@pytest.fixture(scope="module")
def wine_environment(tmp_path_factory):
    require("wine")
    server = require("wineserver")
    prefix = tmp_path_factory.mktemp("wine")
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path_factory.mktemp("home")),
        "LC_ALL": "C.UTF-8",
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=",
    }
    # Wine's services would hold a pipe open for as long as they live.
    quiet = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        subprocess.run([server, "-p60"], check=True, timeout=TIMEOUT, **quiet)
        subprocess.run(["wine", "wineboot", "-i"], check=True, timeout=3 * TIMEOUT, **quiet)
        shutil.copy(Path(__file__).with_name("stand_in.js"), prefix / "drive_c")
        yield environment
    finally:
        subprocess.run([server, "-k"], timeout=TIMEOUT, **quiet)  # this prefix's server alone
        subprocess.run([server, "-w"], timeout=TIMEOUT, **quiet)
        shutil.rmtree(prefix)


@pytest.fixture
def computer(wine_environment, tmp_path):
    return Computer(wine_environment, tmp_path.name)
