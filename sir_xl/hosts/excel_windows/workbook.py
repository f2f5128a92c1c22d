"""The VBA project that a workbook carries to reach the add-in."""

import tempfile
from functools import cache
from pathlib import Path

from pyopenvba import ExcelFile

from sir_xl.hosts.excel_windows import addin, project, vba
from sir_xl.hosts.files import unzip_parts


@cache
def vba_project() -> bytes:
    """A vbaProject.bin for a workbook whose code name is ThisWorkbook, and first sheet's Sheet1."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forwarders.xlsm")
        with ExcelFile.create_new(path) as book:
            book.set_module("Module1", vba.with_crlf(vba.forwarders(addin.FILE_NAME)))
            book.save()
        return project.conforming(unzip_parts(path.read_bytes())["xl/vbaProject.bin"])
