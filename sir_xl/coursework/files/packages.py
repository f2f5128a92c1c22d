"""Opens spreadsheet files from anyone, without trusting their names or sizes.

An .xlsx or .ods file is a package: a ZIP of XML parts.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl

from sir_xl.coursework import Refused

# The whole course unpacks to under a fifth of this.
_MOST_BYTES = 50_000_000
_MOST_PARTS = 2_000
# How each kind of file starts.
_ZIP = b"PK"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DAMAGED = "is damaged. Ask for it again, or open it and save a copy"
# Strict Open XML has the same cells under other namespaces.
_STRICT = b"http://purl.oclc.org/ooxml/"
_STRICT_NAME = re.compile(rb"""(?<=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_USUAL_NAME = rb"http://schemas.openxmlformats.org/\1/2006/"
# Excel and Calc take a fill with nothing in it, and openpyxl does not.
_EMPTY_FILL = re.compile(rb"<((?:\w+:)?)fill\s*(?:/>|>\s*</\1fill>)")
_NO_FILL = rb"<\1fill><\1patternFill/></\1fill>"
_RELATIONS = "_rels/.rels"
_STYLES = "xl/styles.xml"


class OpenDocument(Refused):
    """The refusal of an .ods file, which openpyxl cannot read.

    It carries the XML of the cells and of the styles, for a caller that can read those itself.
    """

    def __init__(
        self,
        content: str,
        styles: str = "",
        reason: str = "is an .ods file. Open it in Calc and save it as .xlsx",
    ) -> None:
        super().__init__(reason)
        self.content, self.styles = content, styles


def is_package(start: bytes) -> bool:
    """Says whether a file that starts with these bytes is a workbook, new or old, and not text."""
    return start.startswith((_ZIP + b"\x03\x04", _OLD_OFFICE))


@contextmanager
def opened(source: Path | bytes, formulas: bool = False) -> Iterator[Any]:
    """Opens a workbook in openpyxl, with its stored results or else its formulas.

    Nothing in it is run or written. Cells are read only when they are asked for, so any failure
    inside the `with` block is taken for damage too, and raised as Refused.
    """
    if isinstance(source, Path) and source.is_dir():
        raise Refused("is a link to a folder. Copy its files in")
    try:
        with _file(source) as file, warnings.catch_warnings(action="ignore"):
            _check(file)
            options = {"read_only": True, "data_only": not formulas, "keep_links": False}
            with closing(openpyxl.load_workbook(_as_usual(file), **options)) as book:
                yield book
    except Refused:
        raise
    except PermissionError:
        raise Refused("could not be read. Close it if it is open") from None
    except Exception:
        # A broken package fails in the zip, XML and openpyxl layers, each in its own way.
        raise Refused(_DAMAGED) from None


def _file(source: Path | bytes) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def _as_usual(file: BinaryIO) -> BinaryIO:
    """Returns the file, or a copy in memory without what is valid but stops openpyxl."""
    with zipfile.ZipFile(file) as package:
        names = package.namelist()
        is_strict = _RELATIONS in names and _STRICT in package.read(_RELATIONS)
        has_empty_fill = _STYLES in names and _EMPTY_FILL.search(package.read(_STYLES))
        if not (is_strict or has_empty_fill):
            return file
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as mended:
            for name in dict.fromkeys(names):  # a ZIP may list a name twice
                part = _STRICT_NAME.sub(_USUAL_NAME, package.read(name))
                if name == _STYLES:
                    part = _EMPTY_FILL.sub(_NO_FILL, part)
                mended.writestr(name, part)
    return copy


def _check(file: BinaryIO) -> None:
    """Raises Refused unless the file is an .xlsx or .xlsm workbook of a believable size."""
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
            content = package.read("content.xml")
            styles = package.read("styles.xml") if "styles.xml" in names else b""
            raise OpenDocument(content.decode(errors="replace"), styles.decode(errors="replace"))
        if "encrypted-package" in names:
            raise Refused("has a password. Save it without one")
        if "[Content_Types].xml" not in names:
            raise Refused("is not a workbook. If it is a ZIP of workbooks, unpack it")
        if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
            raise Refused("is not an .xlsx or .xlsm workbook")
