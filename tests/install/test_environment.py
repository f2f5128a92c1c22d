"""The choice of Python, and the making and mending of .venv."""

import errno
import os
import runpy
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

STORE = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.13_x64__qbz5n2kfra8p0"
ORDINARY = r"C:\Users\Zoë\AppData\Local\Programs\Python\Python313"


def pretend(monkeypatch, platform, prefix=ORDINARY, free_threaded=False):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: platform)
    monkeypatch.setattr(sysconfig, "get_config_var", {"Py_GIL_DISABLED": free_threaded}.get)
    monkeypatch.setattr(sys, "base_prefix", prefix)


@pytest.mark.parametrize(
    ("python", "reason"),
    [
        (("win-amd64", STORE), "Microsoft Store"),
        (("win-arm64",), "ARM64"),
        (("win32",), "32-bit"),
        (("win-amd64", ORDINARY, True), "free-threaded"),
    ],
)
def test_an_unsuitable_python_is_refused_first(
    scripts, monkeypatch, tmp_path, capsys, python, reason
):
    pretend(monkeypatch, *python)
    with pytest.raises(SystemExit, match=rf"{reason}.*\n.*install-windows\.bat"):
        scripts.environment.prepare(tmp_path / ".venv")
    assert not list(tmp_path.iterdir())
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(scripts.interpreter.__file__, run_name="__main__")
    assert stop.value.code == 3  # as install-windows.bat expects
    assert reason in capsys.readouterr().out


@pytest.mark.parametrize("platform", ["win-amd64", "macosx-14.0-arm64", "linux-aarch64"])
def test_a_suitable_python_is_accepted(scripts, monkeypatch, platform):
    pretend(monkeypatch, platform)
    assert scripts.interpreter.objection() is None


def test_an_old_python_is_told_what_to_do(scripts, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 9, 0))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11.*\n.*python\.org"):
        scripts.environment.prepare(tmp_path / ".venv")


@pytest.mark.parametrize("state", ["sound", "vanished", "unsuitable", "not a program"])
def test_an_environment_is_emptied_only_if_its_python_will_not_do(
    scripts, tmp_path, monkeypatch, state
):
    folder = tmp_path / ".venv"
    venv.create(folder, symlinks=True)
    (folder / "old package").touch()
    python = folder / "bin/python"
    if state != "sound":
        python.unlink()
    if state == "vanished":
        python.symlink_to(tmp_path / "gone")
    elif state != "sound":
        python.write_text("#!/bin/sh\nexit 3\n" if state == "unsuitable" else "MZ")
        python.chmod(0o755)
    run = scripts.environment._run

    def without_pip(command, remedy):
        if "venv" in command:
            run([*command, "--without-pip"], remedy)

    monkeypatch.setattr(scripts.environment, "_run", without_pip)
    assert scripts.environment.prepare(folder).samefile(sys.executable)
    assert (folder / "old package").exists() == (state == "sound")


def test_a_read_only_folder(scripts, tmp_path, monkeypatch):
    def refuse(path):  # permissions would not stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(SystemExit, match=r"Nothing can be written.*Move the sir-xl folder"):
        scripts.environment.prepare(tmp_path / ".venv")


def test_a_folder_name_that_venv_refuses(scripts, tmp_path):
    with pytest.raises(SystemExit, match="Rename or move"):
        scripts.environment.prepare(tmp_path / f"a{os.pathsep}b" / ".venv")


def test_a_failed_step_shows_its_reason_and_no_traceback(scripts, capsys):
    with pytest.raises(SystemExit, match="the remedy"):
        scripts.environment._run([sys.executable, "-c", "raise OSError('blocked')"], "the remedy")
    assert capsys.readouterr().err == "OSError: blocked\n"
