"""The installation, and how the add-in starts Python, loses it and gets it back."""

import pytest

from sir_xl import __version__
from sir_xl.hosts.excel_windows import addin, connection
from sir_xl.udfs import SIR_FLOWS
from tests.runtimes.wine import released
from tests.runtimes.wine.prefix import USER, windows_path

R0 = ("call", "sir_xl.xlam", "SIR_R0", 3, 2)
TABLE = ("call", "sir_xl.xlam", "SIR", 990, 10, 0, 0.3, 0.1, 0, 50)
STARTS = ("starts",)


def test_the_installer_replaces_the_release_and_keeps_the_users_lines(wine):
    assert addin.python_of(wine.profile / released.ADDIN) == windows_path(wine.python)
    assert (wine.profile / released.SETTINGS).read_bytes() == released.OWN_LINES
    assert "Traceback" not in wine.installer_output


def test_an_upgrade_over_the_second_release(wine, excel, tmp_path):
    release = released.unpack(released.SECOND, tmp_path)
    released.install(release, wine.profile, released.OWN_LINES)
    assert addin.version_of(wine.profile / released.ADDIN) == "0.1.0"
    installed = wine.run(windows_path(wine.python), "-I", "-m", "sir_xl", "install")
    assert installed.returncode == 0, installed.stdout
    assert addin.version_of(wine.profile / released.ADDIN) == __version__
    opening = ("open_workbook", windows_path(release / "workbooks/excel-windows/model.xlsm"))
    _, flows = excel([opening, ("call", "model.xlsm", "SIR_FLOWS", "SIR")])
    assert flows == SIR_FLOWS("SIR")


def test_doctor_passes_every_link_up_to_excel(wine):
    report = wine.run(windows_path(wine.python), "-I", "-m", "sir_xl", "doctor").stdout
    passed, _, failed = report.partition("FAIL")
    assert "Excel is installed" in passed
    assert "documented table in Excel" in failed


def test_python_gets_the_users_folders_unspoilt(excel):
    names = ("USERPROFILE", "TEMP")
    _, *folders = excel([R0, *(("in_python", f"__import__('os').environ['{n}']") for n in names)])
    assert all(USER in folder for folder in folders)


def test_nothing_in_the_current_folder_or_on_pythonpath_is_run(excel, tmp_path):
    for module in ("scipy", "numpy", "xlwings", "sir_xl", "runpy", "sitecustomize"):
        (tmp_path / f"{module}.py").write_text("open(__file__ + '.ran', 'w').close()")
    (tmp_path / "python.exe").write_text("not a program")
    folder = windows_path(tmp_path)
    table, after = excel([TABLE, ("current_folder",)], cwd=tmp_path, PYTHONPATH=folder)
    assert table[0] == ["t", "S", "I", "R"]
    assert not list(tmp_path.glob("*.ran"))
    assert after == folder


def test_a_python_that_dies_comes_back(excel):
    results = excel([R0, ("kill_python",), R0, ("kill_python",), R0, STARTS])
    assert results == [1.5, None, 1.5, None, 1.5, 3]


def test_a_call_that_fails_in_python_spoils_no_other(excel):
    spoil = ("in_python", "delattr(__import__('sir_xl').udfs, 'SIR')")
    _, _, error, after, starts = excel([R0, spoil, TABLE, R0, STARTS])
    assert error.startswith("Error: Python did not answer.")
    assert (after, starts) == (1.5, 1)


@pytest.fixture
def without_the_functions(wine):
    """Breaks the installation, and gives the step that mends it."""
    package = wine.project / ".venv/Lib/site-packages/sir_xl/udfs"
    hidden = package.rename(package.with_name("hidden"))
    yield "rename", windows_path(hidden), windows_path(package)
    if hidden.exists():
        hidden.rename(package)


def test_a_python_that_cannot_start_is_tried_once_and_again_later(excel, without_the_functions):
    later = ("let_pass", connection.RETRY_SECONDS)
    steps = [*[R0] * 58, STARTS, without_the_functions, later, R0]
    # The DLL gives up by itself after 120 s, which must not be what ends the wait.
    *errors, starts, _, _, mended = excel(steps, timeout=110)
    assert len(set(errors)) == 1
    assert r"install\doctor-windows.bat" in errors[0]
    assert "Python process exited" in errors[0]
    assert (starts, mended) == (1, 1.5)
