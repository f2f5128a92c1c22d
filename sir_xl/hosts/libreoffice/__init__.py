"""LibreOffice Calc: an extension that passes each call to a worker in this Python."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import Check, HostError, example_check
from sir_xl.hosts.libreoffice import extension, office

_REINSTALL = "Close LibreOffice and run: sir-xl install --host libreoffice"


def found() -> bool:
    return office.program_folder() is not None


def install() -> str:
    if not office.has_python_support():
        raise HostError(office.NO_PYTHON)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, extension.file_name())
        path.write_bytes(extension.build())
        office.add_extension(path)
    return (
        "installed the extension. Restart LibreOffice, type =SIR(990;10;0;0.3;0.1;0;50) in a cell "
        "and press Ctrl+Shift+Enter."
    )


def uninstall() -> str:
    if not found() or extension.IDENTIFIER not in office.installed_extensions().split():
        return "not installed; nothing to remove."
    office.remove_extension(extension.IDENTIFIER)
    return "removed the extension."


def checks() -> Iterator[Check]:
    yield Check("LibreOffice is installed", found(), office.NOT_FOUND)
    yield Check("it can run Python extensions", office.has_python_support(), office.NO_PYTHON)
    listing = office.installed_extensions()
    yield Check("the extension is installed", extension.IDENTIFIER in listing.split(), _REINSTALL)
    yield Check(
        "it matches this sir-xl and this Python", extension.file_name() in listing, _REINSTALL
    )
    yield example_check("Calc", office.run_example(extension.stored_name("SIR")), _REINSTALL)
