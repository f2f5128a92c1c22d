"""Where the extension cannot be registered: mock layouts of a Mac, of Snap and of Flatpak."""

import os
import re
from pathlib import Path

import pytest

from sir_xl import __version__
from sir_xl.cli import main
from sir_xl.hosts.libreoffice import extension, office

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the mock programs are shell scripts")

# What LibreOffice 24.8 says on macOS 14 when its helper does not start.
NO_HELPER = "ERROR: Connector : couldn't connect to pipe 5a37e3: 1"
LOCKED = "ERROR: unopkg cannot be started. The lock file indicates it is already running."
FLATPAK = "flatpak/app/org.libreoffice.LibreOffice/current/active/files/libreoffice/program"


@pytest.fixture
def root(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.setattr(office, "_ROOT", tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    return tmp_path


@pytest.fixture
def run(capsys):
    def command(name):
        return main([name, "--host", "libreoffice"]), "".join(capsys.readouterr())

    return command


def mock_office(folder, refusal=None, listing=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pythonloader.py").touch()
    change = f'echo "{refusal}" >&2; exit 1' if refusal else ":"
    for name in ("unopkg", "soffice"):
        script = f'#!/bin/sh\nif [ "$1" = list ]; then echo "{listing}"; else {change}; fi\n'
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)


def mock_mac(root, refusal, listing=""):
    mock_office(root / "Applications/LibreOffice.app/Contents/MacOS", refusal, listing)


def named_copy(report):
    return Path(re.search(r"Pick (.*\.oxt)", report)[1])


def test_a_mac_is_told_the_cause_and_left_the_extension(root, run):
    mock_mac(root, NO_HELPER)
    for command in ("install", "doctor"):
        status, report = run(command)
        assert status == 1
        assert "macOS lets only LibreOffice" in report and "Tools > Extensions" in report
        assert "Close LibreOffice" not in report
        assert named_copy(report).read_bytes() == extension.build()


def test_another_failure_on_a_mac_is_not_blamed_on_macos(root, run):
    mock_mac(root, LOCKED)
    _, report = run("install")
    assert "Close LibreOffice" in report and "macOS" not in report
    assert named_copy(report).exists()


@pytest.mark.parametrize("command", ["install", "uninstall"])
def test_the_copy_goes_when_it_is_not_needed_and_the_users_files_stay(root, run, command):
    own = root / "home/sir-xl-my-copy.oxt"
    own.touch()
    mock_mac(root, LOCKED)
    run("install")
    mock_mac(root, None)
    assert run(command)[0] == 0
    assert list((root / "home").iterdir()) == [own]


def test_a_mac_is_told_how_to_remove_it(root, run):
    mock_mac(root, NO_HELPER, f"Identifier: {extension.IDENTIFIER}\n  Version: {__version__}")
    status, report = run("uninstall")
    assert (status, "click Remove" in report) == (1, True)


@pytest.mark.parametrize(
    ("kind", "folder"),
    [
        ("Snap", "snap/libreoffice/current/lib/libreoffice/program"),
        ("Flatpak", f"var/lib/{FLATPAK}"),
        ("Flatpak", f"home/.local/share/{FLATPAK}"),
    ],
)
def test_a_sandbox_is_named_and_the_remedy_works(root, run, monkeypatch, kind, folder):
    mock_office(root / folder)
    monkeypatch.setenv("PATH", str(root / folder))  # which does not get it out of its sandbox
    for command in ("doctor", "install"):
        status, report = run(command)
        assert status == 1
        assert f"from {kind}, whose sandbox" in report and "PATH" not in report
    assert named_copy(report).read_bytes() == extension.build()
    assert run("uninstall")[0] == 0
    mock_office(root / "opt/libreoffice25.8/program")
    assert run("install")[0] == 0
