"""The Windows add-in, in a Windows-like profile. Excel itself does not run here."""

import re
import sys
from pathlib import Path
from unittest import mock

import pytest
import xlwings
from pyopenvba import ExcelFile, check_file

from sir_xl.catalog import functions
from sir_xl.cli import main
from sir_xl.hosts.excel_windows import addin, excel
from tests.support import fake_windows, vba
from tests.support.reference import named

HOST = ["--host", "excel-windows"]
ADDIN = "AppData/Roaming/Microsoft/Excel/XLSTART/sir_xl.xlam"
SETTINGS = ".sir_xl/sir_xl.conf"


@pytest.fixture
def profile(tmp_path, monkeypatch):
    home = tmp_path / "Zoë O'Brien"
    (home / "sir xl/.venv/Scripts").mkdir(parents=True)
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.setenv("APPDATA", str(home / "AppData/Roaming"))
    monkeypatch.setattr(sys, "executable", str(home / "sir xl/.venv/Scripts/python.exe"))
    return home


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "sir_xl.xlam"
    path.write_bytes(addin.build())
    return path


def files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def test_install_twice_then_uninstall_twice(profile):
    for _ in range(2):
        assert main(["install", *HOST]) == 0
        assert files(profile) == [SETTINGS, ADDIN]
    line = f'"INTERPRETER_WIN","{sys.executable}"\r\n'
    assert (profile / SETTINGS).read_bytes().startswith(line.encode("cp1252"))
    for _ in range(2):
        assert main(["uninstall", *HOST]) == 0
        assert files(profile) == []


def test_the_users_own_files_and_settings_are_left(profile):
    main(["install", *HOST])
    (profile / ADDIN).with_name("PERSONAL.XLSB").write_text("mine")
    with (profile / SETTINGS).open("ab") as settings:
        settings.write(b'"SHOW CONSOLE","True"\r\n')
    main(["install", *HOST])
    main(["uninstall", *HOST])
    assert (profile / SETTINGS).read_bytes() == b'"SHOW CONSOLE","True"\r\n'
    assert (profile / ADDIN).with_name("PERSONAL.XLSB").read_text() == "mine"


def test_a_strangers_file_of_the_same_name_is_never_touched(profile, capsys):
    (profile / ADDIN).parent.mkdir(parents=True)
    (profile / ADDIN).write_text("mine")
    assert main(["install", *HOST]) == 1
    assert "not made by sir-xl" in capsys.readouterr().err
    main(["uninstall", *HOST])
    assert (profile / ADDIN).read_text() == "mine"


def test_an_add_in_that_excel_holds_open_stays_whole(profile, capsys):
    main(["install", *HOST])
    with mock.patch.object(Path, "replace", side_effect=PermissionError):
        assert main(["install", *HOST]) == 1
    assert "Close Excel" in capsys.readouterr().err
    assert files(profile) == [SETTINGS, ADDIN]


def test_a_path_that_vba_cannot_read_is_refused(profile, monkeypatch, capsys):
    monkeypatch.setattr(sys, "executable", r"C:\Users\王\python.exe")
    assert main(["install", *HOST]) == 1
    assert r"C:\sir-xl" in capsys.readouterr().err
    assert files(profile) == []


def test_the_package_and_the_vba_pass_static_checks(built):
    assert check_file(built).ok
    assert vba.compile_errors(built) == []


def test_the_static_check_notices_a_broken_call(built, tmp_path):
    with ExcelFile(built) as book:
        book.set_module("sir_xl_help", book.get_module("sir_xl_help").replace("Sub Desc", "Sub X"))
        book.save(tmp_path / "broken.xlam")
    assert vba.compile_errors(tmp_path / "broken.xlam")


def test_wrappers_are_those_that_xlwings_would_generate(built):
    with fake_windows.windows_process() as windows:
        theirs = windows.submit(fake_windows.wrappers_by_xlwings).result()
    ours = vba.modules(built)["sir_xl_functions"]
    assert vba.signatures(ours) == vba.signatures(theirs)
    calls = re.findall(r"\w+ = XLPy.CallUDF\(.*Application.Caller\)", theirs)
    assert len(calls) == len(functions())
    assert all(call in ours for call in calls)


def test_all_the_help_is_there_within_vbas_line_limits(built):
    source = vba.modules(built)["sir_xl_help"]
    texts = {text.replace('""', '"') for text in re.findall(r'"((?:[^"]|"")*)"', source)}
    for function in functions().values():
        assert {function.help, *(argument.help for argument in function.arguments)} <= texts
    assert source.isascii()
    assert max(map(len, source.splitlines())) <= 1023
    assert not re.search(r"(.* _\n){25}", source)


def test_settings_and_dlls_are_where_xlwings_source_looks(built):
    source = vba.modules(built)["xlwings"]
    assert 'PROJECT_NAME As String = "sir_xl"' in source
    assert r'Environ("USERPROFILE") & "\." & PROJECT_NAME & "\" & PROJECT_NAME & ".conf"' in source
    assert "Input #iFileNum, sVarName, sVarValue" in source
    assert 'GetConfig("INTERPRETER_WIN"' in source
    assert 'GetConfig("ADD_WORKBOOK_TO_PYTHONPATH"' in source
    assert "LoadLibrary(ParentFolder(PYTHON_WIN)" in source
    assert "LoadLibrary(ParentFolder(ParentFolder(PYTHON_WIN))" in source
    assert addin.dll_names() == [f"xlwings{bits}-{xlwings.__version__}.dll" for bits in (32, 64)]


def test_every_kept_procedure_has_what_it_calls_and_no_workbook_can_steer_it(built):
    def procedures(source):
        return set(re.findall(r"(?m)^(?:Public |Private )?(?:Function|Sub) (\w+)", source))

    whole = vba.modules(Path(xlwings.__file__).with_name("quickstart_addin.xlam"))["xlwings"]
    kept = vba.modules(built)["xlwings"]
    on_windows = re.sub(r"(?s)#If Mac Then.*?#(Else|End If)|'[^\n]*", "", kept)
    dropped = procedures(whole) - procedures(kept)
    assert {"RunPython", "SaveConfigToFile", "GetConfigFromSheet"} <= dropped
    assert not dropped & set(re.findall(r"\w+", on_windows))
    assert "ActiveWorkbook" not in kept


def test_doctor_walks_the_chain(profile, monkeypatch, capsys):
    def failure():
        status = main(["doctor", *HOST])
        report = capsys.readouterr().out
        assert (status == 1) == ("FAIL" in report)
        return report.partition("FAIL")[2]

    assert "the add-in is at" in failure()
    main(["install", *HOST])
    with mock.patch.object(addin.vba, "wrappers", lambda: "a newer version"):
        assert "matches this sir-xl" in failure()
    with mock.patch.object(sys, "executable", "elsewhere"):
        assert "names this Python" in failure()
    assert "antivirus" in failure()
    for dll in addin.dll_names():
        (profile / "sir xl/.venv" / dll).touch()
    monkeypatch.setattr(excel, "is_installed", lambda: False)
    assert "Excel is installed" in failure()
    monkeypatch.setattr(excel, "is_installed", lambda: True)
    com = mock.MagicMock()
    monkeypatch.setitem(sys.modules, "win32com.client", com)
    cells = com.DispatchEx().Workbooks.Add().Worksheets().Range()
    cells.Value = (("Error: Python did not answer.",) * 4,) * 11
    assert "Microsoft Store" in failure()
    cells.Value = named("documented example 3")["rows"]
    assert failure() == ""
    assert cells.FormulaArray == "=SIR(990,10,0,0.3,0.1,0,50,10)"
    assert com.DispatchEx().Quit.call_count == 2
