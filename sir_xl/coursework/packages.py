"""Opens spreadsheet files from anyone, without trusting their names or sizes."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import openpyxl

from sir_xl.coursework import Refused

# The whole course unpacks to under a fifth of this.
_MOST_BYTES, _MOST_PARTS = 50_000_000, 2_000
_ZIP, _OLD_OFFICE = b"PK", b"\xd0\xcf\x11\xe0"
_DAMAGED = "is damaged. Ask for it again, or open it and save a copy"


class OpenDocument(Refused):
    def __init__(self, content: str) -> None:
        super().__init__("is an .ods file. Open it in Calc and save it as .xlsx")
        self.content = content


def is_package(start: bytes) -> bool:
    return start.startswith((_ZIP + b"\x03\x04", _OLD_OFFICE))


@contextmanager
def opened(path: Path, formulas: bool = False) -> Iterator[Any]:
    """The workbook's stored results, or its formulas. Nothing in it is run or written."""
    if path.is_dir():
        raise Refused("is a link to a folder. Copy its files in")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            _check(file)
            options = {"read_only": True, "data_only": not formulas, "keep_links": False}
            with closing(openpyxl.load_workbook(file, **options)) as book:
                yield book
    except Refused:
        raise
    except PermissionError:
        raise Refused("could not be read. Close it if it is open") from None
    except (
        Exception
    ):  # a broken package fails in the zip, XML and openpyxl layers, each its own way
        raise Refused(_DAMAGED) from None


def _check(file: Any) -> None:
    start = file.read(4)
    if start == _OLD_OFFICE:
        raise Refused("is in an old format, or has a password. Save it as .xlsx, with no password")
    if not start.startswith(_ZIP):
        raise Refused("is not a workbook, or is damaged" if start else "is empty")
    if file.seek(0, 2) > _MOST_BYTES:
        raise Refused("is too large to be a real workbook, and was not opened")
    with zipfile.ZipFile(file) as package:
        parts, names = package.infolist(), package.namelist()
        # zipfile never unpacks more than the size that a part declares.
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > _MOST_BYTES:
            raise Refused("is too large when unpacked to be a real workbook, and was not opened")
        if "content.xml" in names:
            raise OpenDocument(package.read("content.xml").decode(errors="replace"))
        if "[Content_Types].xml" not in names:
            raise Refused("is not a workbook. If it is a ZIP of workbooks, unpack it")
        if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
            raise Refused("is not an .xlsx or .xlsm workbook")
