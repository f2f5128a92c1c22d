"""Stores main.py in a workbook, in the parts where xlwings Lite keeps its code."""

import json
from collections.abc import Mapping
from functools import cache
from xml.sax.saxutils import quoteattr

from sir_xl.catalog import functions
from sir_xl.hosts.excel_lite.bundle import main_py
from sir_xl.hosts.files import zip_parts

# Lite needs the first four for itself. These versions are ones that it has been seen to save.
# If the user picks a newer Pyodide, this xlwings passes blanks on as jsnull, which cells accepts.
_REQUIREMENTS = """xlwings==0.33.15  # required
python-dotenv==1.1.1  # required
pyodide-http  # required
black  # required
numpy
scipy
"""
_VERSIONS = {"pyodideVersion": "0.27.5", "addinVersion": "1.0.0.0-18"}
_STORE_ID = "wa200008175"

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_OFFICE = "http://schemas.microsoft.com/office"
_OPEN_XML = "http://schemas.openxmlformats.org"
_RELATIONSHIPS = f'xmlns:r="{_OPEN_XML}/officeDocument/2006/relationships"'
_EXTENSION, _PANES = "xl/webextensions/webextension1.xml", "xl/webextensions/taskpanes.xml"


def stored_name(function: str) -> str:
    """How a file spells a call to a function of an Office add-in."""
    return f"_xldudf_{function}"


def with_code(workbook: Mapping[str, bytes]) -> bytes:
    """The .xlsx file of a workbook's parts, with main.py stored where Lite looks for it."""
    parts = dict(workbook)
    _append(parts, "_rels/.rels", _relationship("rIdPanes", "webextensiontaskpanes", _PANES))
    for part, kind in ((_PANES, "webextensiontaskpanes"), (_EXTENSION, "webextension")):
        content_type = f'ContentType="application/vnd.ms-office.{kind}+xml"'
        _append(parts, "[Content_Types].xml", f'<Override PartName="/{part}" {content_type}/>')
    added = {
        _EXTENSION: _extension(),
        # Only older Excel, or a centrally deployed Lite, opens the pane for this.
        _PANES: (
            f'<wetp:taskpanes xmlns:wetp="{_OFFICE}/webextensions/taskpanes/2010/11">'
            '<wetp:taskpane dockstate="right" visibility="1" width="350" row="2">'
            f'<wetp:webextensionref {_RELATIONSHIPS} r:id="rId1"/></wetp:taskpane></wetp:taskpanes>'
        ),
        "xl/webextensions/_rels/taskpanes.xml.rels": (
            f'<Relationships xmlns="{_OPEN_XML}/package/2006/relationships">'
            f"{_relationship('rId1', 'webextension', 'webextension1.xml')}</Relationships>"
        ),
    }
    return zip_parts({**parts, **{name: _XML + text for name, text in added.items()}})


@cache
def _extension() -> str:
    """The XML part that names Lite and holds its settings, of which main.py is one."""
    settings = {"main.py": main_py(), "requirements.txt": _REQUIREMENTS, **_VERSIONS}
    properties = "".join(
        f'<we:property name="{name}" value={quoteattr(json.dumps(value))}/>'
        for name, value in settings.items()
    )
    ids = "".join(
        f"<we:customFunctionIds>{stored_name(name)}</we:customFunctionIds>" for name in functions()
    )
    reference = f'<we:reference id="{_STORE_ID}" version="1.0.0.0" storeType="OMEX" store='
    extra = f'<a:ext xmlns:a="{_OPEN_XML}/drawingml/2006/main" uri='
    return (
        f'<we:webextension xmlns:we="{_OFFICE}/webextensions/webextension/2010/11" '
        'id="{6B1D52E4-7A39-4C0E-9F57-3E8A41C2D905}">'
        f'{reference}"en-US"/>'
        f'<we:alternateReferences>{reference}"{_STORE_ID.upper()}"/></we:alternateReferences>'
        f"<we:properties>{properties}</we:properties><we:bindings/>"
        f"<we:snapshot {_RELATIONSHIPS}/><we:extLst>"
        f'{extra}"{{D87F86FE-615C-45B5-9D79-34F1136793EB}}">'
        '<we:containsCustomFunctions val="1"/></a:ext>'
        f'{extra}"{{7C84B067-C214-45C3-A712-C9D94CD141B2}}">'
        f"<we:customFunctionIdList>{ids}</we:customFunctionIdList></a:ext>"
        "</we:extLst></we:webextension>"
    )


def _relationship(identifier: str, kind: str, target: str) -> str:
    kind = f"{_OFFICE}/2011/relationships/{kind}"
    return f'<Relationship Id="{identifier}" Type="{kind}" Target="{target}"/>'


def _append(parts: dict[str, bytes], name: str, element: str) -> None:
    """Adds a last child to a part's root element."""
    body, opening, root = parts[name].rpartition(b"</")
    parts[name] = body + element.encode() + opening + root
