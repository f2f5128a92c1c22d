"""Builds the .oxt extension from the declarations in `sir_xl.udfs`."""

import hashlib
import json
import re
import sys
from pathlib import Path
from xml.sax.saxutils import escape

import sir_xl
from sir_xl.catalog import functions
from sir_xl.cells.declaration import Declaration
from sir_xl.hosts.files import zip_parts
from sir_xl.hosts.libreoffice.type_library import interface_library

IDENTIFIER = "org.sirxl.functions"
# Workbooks store their formulas under this name and the method names, so neither may change.
_SERVICE = "org.sirxl.Functions"
_INTERFACE = "org.sirxl.XFunctions"
ANY_FILE_NAME = f"sir-xl-*-{'[0-9a-f]' * 12}.oxt"

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_MEDIA_TYPES = {
    "types.rdb": "uno-typelibrary;type=RDB",
    "functions.components": "uno-components",
    "functions.xcu": "configuration-data",
}
# The package's folder goes last on the path, for a copy that was never installed with pip.
_START_WORKER = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from sir_xl.hosts.libreoffice.worker import serve; serve()"
)


def stored_name(function: str) -> str:
    """How a file spells a call to the function."""
    return f"{_SERVICE}.{_method(function)}"


def build() -> bytes:
    """The .oxt file, for the functions to run in this Python."""
    return zip_parts(_parts())


def file_name() -> str:
    """The file's name, which changes with its content.

    LibreOffice lists that name, and so shows whether the installed copy is current.
    """
    digest = hashlib.sha256(repr(_parts()).encode()).hexdigest()
    return f"sir-xl-{sir_xl.__version__}-{digest[:12]}.oxt"


def version_in(listing: str) -> str | None:
    """The installed version, which LibreOffice lists on the line after the identifier."""
    match = re.search(rf"{re.escape(IDENTIFIER)}\s*\n.*?(\d\S*)", listing)
    return match[1] if match else None


def _method(function: str) -> str:
    return function.lower()


def _parts() -> dict[str, str | bytes]:
    """The content of each file in the extension, by its name."""
    declared = functions().values()
    settings = {
        "service": _SERVICE,
        "interface": _INTERFACE,
        "functions": {_method(function.name): function.name for function in declared},
        "worker": [
            sys.executable,
            "-P",
            "-c",
            _START_WORKER,
            str(Path(sir_xl.__file__).parents[1]),
        ],
    }
    methods = {_method(f.name): [argument.name for argument in f.arguments] for f in declared}
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" '
        f'manifest:media-type="application/vnd.sun.star.{media_type}"/>'
        for name, media_type in _MEDIA_TYPES.items()
    )
    return {
        "META-INF/manifest.xml": (
            f'{_XML}<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">'
            f"{entries}</manifest:manifest>"
        ),
        "description.xml": (
            f'{_XML}<description xmlns="http://openoffice.org/extensions/description/2006">'
            f'<identifier value="{IDENTIFIER}"/><version value="{sir_xl.__version__}"/>'
            '<display-name><name lang="en">sir-xl: epidemic models</name></display-name>'
            "</description>"
        ),
        # Listing the component spares unopkg from running it before its interface is known.
        "functions.components": (
            f'{_XML}<components xmlns="http://openoffice.org/2010/uno-components">'
            '<component loader="com.sun.star.loader.Python" uri="./component.py">'
            f'<implementation name="{_SERVICE}"><service name="com.sun.star.sheet.AddIn"/>'
            f'<service name="{_SERVICE}"/></implementation></component></components>'
        ),
        "functions.xcu": (
            f'{_XML}<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
            'oor:name="CalcAddIns" oor:package="org.openoffice.Office"><node oor:name="AddInInfo">'
            f'<node oor:name="{_SERVICE}" oor:op="replace"><node oor:name="AddInFunctions">'
            f"{''.join(map(_function_help, declared))}</node></node></node></oor:component-data>"
        ),
        "types.rdb": interface_library(_INTERFACE, methods),
        "component.py": Path(__file__).with_name("component.py").read_bytes(),
        "settings.json": json.dumps(settings, indent=2),
    }


def _function_help(function: Declaration) -> str:
    parameters = "".join(_help(a.name, a.name, a.help) for a in function.arguments)
    return _help(
        _method(function.name),
        function.name,
        function.help,
        '<prop oor:name="Category"><value>Add-In</value></prop>'
        f'<node oor:name="Parameters">{parameters}</node>',
    )


def _help(key: str, shown: str, description: str, more: str = "") -> str:
    properties = "".join(
        f'<prop oor:name="{name}"><value xml:lang="en-US">{escape(text)}</value></prop>'
        for name, text in (("DisplayName", shown), ("Description", description))
    )
    return f'<node oor:name="{key}" oor:op="replace">{properties}{more}</node>'
