"""Builds the .xlam from the installed xlwings, whose VBA names its DLLs by exact version."""

import re
import tempfile
import zipfile
from pathlib import Path

import xlwings
from pyopenvba import ExcelFile
from pyopenvba.exceptions import PyOpenVBAError

from sir_xl.hosts.checks import HostError
from sir_xl.hosts.excel_windows import settings, vba

FILE_NAME = f"{settings.PROJECT_NAME}.xlam"
_TEMPLATE = Path(xlwings.__file__).parent / "quickstart_addin.xlam"
_WRAPPERS = "sir_xl_functions"

# A cell in anyone's workbook can call an add-in's functions, and some of xlwings' run commands or
# rewrite the settings. Only those that start the UDF server are kept.
_KEPT = (
    *("XLPy", "XLPyCommand", "XLPyLoadDLL", "ParentFolder", "GetConfigFilePath"),
    *("GetConfigFromFile", "FileExists", "FileExistsOnWindows"),
)
_CHANGES = {
    'PROJECT_NAME As String = "myaddin"': f'PROJECT_NAME As String = "{settings.PROJECT_NAME}"',
    # xlwings starts a Python for each distinct command, so this makes all workbooks share one.
    "ActiveWorkbook.FullName": '""',
    # -P keeps the current folder, often Downloads, off Python's path.
    '" -B -c ': '" -B -P -c ',
    "#Const App =": "Option Private Module\n#Const App =",
}
# xlwings' own version lets the open workbook, or a file beside it, name the program to start.
_GET_CONFIG = """
Function GetConfig(configKey As String, Optional fallback As String = "") As Variant
    Dim configValue As String
    GetConfig = fallback
    If GetConfigFromFile(GetConfigFilePath(), configKey, configValue) Then GetConfig = configValue
End Function
"""


def build() -> bytes:
    with tempfile.TemporaryDirectory() as folder, ExcelFile(_TEMPLATE) as book:
        project = book.vba_project()
        for unused in ("Module1", "Dictionary"):
            project.delete_module(unused)
        for name, source in _modules().items():
            if name in book.module_names():
                book.set_module(name, vba.with_crlf(source))
            else:
                project.add_module(name, vba.with_crlf(source))
        built = Path(folder, FILE_NAME)
        book.save(built)
        return built.read_bytes()


def is_ours(path: Path) -> bool:
    return path.exists() and _WRAPPERS in _read_modules(path)


def is_current(path: Path) -> bool:
    installed = _read_modules(path)
    return all(
        installed.get(name, "").endswith(vba.with_crlf(source))
        for name, source in _modules().items()
    )


def dll_names() -> list[str]:
    return sorted(set(re.findall(r'Lib "(xlwings[^"]+\.dll)"', _xlwings_module())))


def _modules() -> dict[str, str]:
    return {
        "xlwings": _xlwings_module(),
        _WRAPPERS: vba.wrappers(),
        "sir_xl_help": vba.help_registration(),
        "ThisWorkbook": vba.HELP_ON_LOAD,
    }


def _xlwings_module() -> str:
    """xlwings' licence and declarations, and the procedures that are kept."""
    source = _read_modules(_TEMPLATE).get("xlwings", "").replace("\r\n", "\n")
    start = r"^(?:Public |Private )?(?:Function|Sub) "
    pieces = [_find(rf"^#Const App.*?(?={start})", source)]
    pieces += [_find(rf"{start}{name}\(.*?^End (?:Function|Sub)\n", source) for name in _KEPT]
    module = "\n".join(pieces)
    for old, new in _CHANGES.items():
        module = module.replace(_find(re.escape(old), module), new)
    return module + _GET_CONFIG


def _find(pattern: str, source: str) -> str:
    if match := re.search(pattern, source, re.MULTILINE | re.DOTALL):
        return match[0]
    raise HostError(
        f"the add-in cannot be built from xlwings {xlwings.__version__}. "
        "Run the sir-xl installer again: it installs a version that fits."
    )


def _read_modules(path: Path) -> dict[str, str]:
    try:
        with ExcelFile(path) as book:
            return {name: book.get_module(name) for name in book.module_names()}
    except (PyOpenVBAError, zipfile.BadZipFile):
        return {}
