"""The branches of the two files that a Windows user double-clicks."""

import pytest

INSTALLER, DOCTOR = "install-windows.bat", "doctor-windows.bat"
SUITABLE = {"interpreter.py": 0, "install.py": 0}
UNSUITABLE = {"interpreter.py": 3}
STORE_STUB = {"": 9009}
PAUSE = "Press any key"
BY_HAND = "Windows installer (64-bit)"
WINGET_INSTALL = (
    "install --id Python.Python.3.13 --exact --source winget --scope user --architecture x64 "
    "--silent --accept-package-agreements --accept-source-agreements"
)


def add_winget(computer, status=0, installs=None):
    return computer.add(
        computer.on_path / "winget.exe", {"--version": 0, "install": status}, installs
    )


@pytest.mark.parametrize("status", [0, 1])
def test_the_launchers_python_installs_and_its_status_is_kept(computer, status):
    py = computer.add(
        computer.on_path / "py.exe", {"-3 interpreter.py": 0, "-3 install.py": status}
    )
    winget = add_winget(computer)
    run = computer.double_click(INSTALLER)
    assert computer.calls(py) == ["-3 interpreter.py", "-3 install.py"]
    assert not computer.calls(winget)
    assert run.returncode == status
    assert PAUSE in run.stdout


def test_an_unsuitable_default_gives_way_to_python_on_the_path(computer):
    computer.add(computer.on_path / "py.exe", {"-3 interpreter.py": 3})
    python = computer.add(computer.on_path / "python.exe", SUITABLE)
    assert computer.double_click(INSTALLER).returncode == 0
    assert computer.calls(python) == ["interpreter.py", "install.py"]


def test_the_launcher_is_asked_for_other_versions(computer):
    statuses = {"-3 interpreter.py": 3, "-3.12 interpreter.py": 0, "-3.12 install.py": 0}
    py = computer.add(computer.on_path / "py.exe", statuses)
    assert computer.double_click(INSTALLER).returncode == 0
    assert computer.calls(py)[-1] == "-3.12 install.py"


def test_a_python_off_the_path_is_found(computer):
    computer.add(computer.on_path / "python.exe", STORE_STUB)
    computer.add(computer.local / "Programs/Python/Python313/python.exe", UNSUITABLE)
    python = computer.add(computer.program_files / "Python311/python.exe", SUITABLE)
    assert computer.double_click(INSTALLER).returncode == 0
    assert computer.calls(python) == ["interpreter.py", "install.py"]


def test_a_python_that_is_a_batch_file_hands_back_control(computer):
    python = computer.add(computer.on_path / "real.exe", SUITABLE)
    (computer.on_path / "python.bat").write_bytes(b"@real.exe %*\r\n")
    assert PAUSE in computer.double_click(INSTALLER).stdout
    assert computer.calls(python) == ["interpreter.py", "install.py"]


@pytest.mark.parametrize("answer", ["yes", "Y"])
def test_winget_installs_python_and_the_installer_carries_on(computer, answer):
    python = computer.add(computer.local / "Programs/Python/Python313/python.exe", SUITABLE)
    winget = add_winget(computer, installs=python)
    run = computer.double_click(INSTALLER, answer)
    assert computer.calls(winget) == ["--version", WINGET_INSTALL]
    assert computer.calls(python) == ["interpreter.py", "install.py"]
    assert run.returncode == 0


@pytest.mark.parametrize("answer", ["no", "", "yes & no", '"y'])
def test_nothing_is_installed_without_a_yes(computer, answer):
    winget = add_winget(computer)
    run = computer.double_click(INSTALLER, answer)
    assert computer.calls(winget) == ["--version"]
    assert "No Python was found" in run.stdout
    assert "Nothing was installed" in run.stdout
    assert BY_HAND in run.stdout
    assert run.returncode == 1


@pytest.mark.parametrize(
    ("status", "message"),
    [(-1978335224, "winget could not install"), (0, "the new Python was not found")],
)
def test_winget_leaves_no_python(computer, status, message):
    add_winget(computer, status)  # its failures are HRESULTs, which are negative
    run = computer.double_click(INSTALLER, "yes")
    assert message in run.stdout
    assert BY_HAND in run.stdout
    assert run.returncode == 1


def test_an_unsuitable_python_and_no_winget(computer):
    python = computer.add(computer.local / "Programs/Python/Python312/python.exe", UNSUITABLE)
    run = computer.double_click(INSTALLER)
    assert computer.calls(python) == ["interpreter.py"] * 2  # the second time to show its reason
    for message in ("will not do", "has no winget", BY_HAND, PAUSE):
        assert message in run.stdout
    assert run.returncode == 1


def test_the_installer_in_a_folder_with_a_percent_sign(computer):
    computer.project = computer.project.rename(computer.home / "100% sir-xl")
    python = computer.add(computer.on_path / "python.exe", SUITABLE)
    assert computer.double_click(INSTALLER).returncode == 0
    assert computer.calls(python) == ["interpreter.py", "install.py"]


def test_the_installer_opened_inside_the_zip_file(computer):
    (computer.project / "install/install.py").unlink()
    run = computer.double_click(INSTALLER)
    assert "Extract All" in run.stdout
    assert run.returncode == 1


@pytest.mark.parametrize("status", [0, 1])
def test_doctor_runs_in_the_environment(computer, status):
    statuses = {"-I -m sir_xl --version": 0, "-I -m sir_xl doctor": status}
    python = computer.add(computer.project / ".venv/Scripts/python.exe", statuses)
    run = computer.double_click(DOCTOR)
    assert computer.calls(python) == list(statuses)
    assert PAUSE in run.stdout
    assert run.returncode == status


@pytest.mark.parametrize("message", ["is not installed", "does not start"])
def test_doctor_without_a_working_environment_names_the_installer(computer, message):
    if message == "does not start":
        computer.add(computer.project / ".venv/Scripts/python.exe", {})
    run = computer.double_click(DOCTOR)
    for expected in (message, INSTALLER, PAUSE):
        assert expected in run.stdout
    assert run.returncode == 1
