"""LibreOffice Calc: an extension that passes each call to a worker in this Python."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import BuildExamples, Check, HostError, example_check, version_check
from sir_xl.hosts.libreoffice import by_hand, extension, office

_REINSTALL = "Close LibreOffice and run: sir-xl install --host libreoffice"
# A sandbox has a /usr of its own, so the worker cannot start there however the extension is added.
_SANDBOXED = (
    "This LibreOffice is from {}, whose sandbox keeps it from starting sir-xl's Python, even if "
    "the extension is added by hand. Install LibreOffice from your distribution's own packages "
    "(on Debian or Ubuntu: sudo apt install libreoffice-calc python3-uno) or from "
    "https://www.libreoffice.org/download/, run the installer again, and use that LibreOffice."
)


def found() -> bool:
    """Whether this computer has LibreOffice, even in a sandbox."""
    return bool(office.program_folder() or office.sandbox())


def install() -> str:
    """Registers the extension. If that fails, it leaves a copy to be added by hand."""
    if sandbox := office.sandbox():
        by_hand.leave_copy()
        raise HostError(
            f"{_SANDBOXED.format(sandbox)}\n"
            f"Or add the extension to that other LibreOffice by hand:\n{by_hand.steps()}"
        )
    if not office.has_python_support():
        raise HostError(office.NO_PYTHON)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, extension.file_name())
        path.write_bytes(extension.build())
        try:
            office.add_extension(path)
        except HostError as error:
            by_hand.leave_copy()
            raise HostError(f"{error}\nTo add the extension by hand:\n{by_hand.steps()}") from None
    by_hand.remove_copies()
    return (
        "installed the extension. Restart LibreOffice, type =SIR(990;10;0;0.3;0.1;0;50) in a cell "
        "and press Ctrl+Shift+Enter."
    )


def uninstall() -> str:
    """Removes the extension, and any copy that was left to be added by hand."""
    by_hand.remove_copies()
    if not office.program_folder() or not extension.version_in(office.installed_extensions()):
        return "not installed; nothing to remove."
    try:
        office.remove_extension(extension.IDENTIFIER)
    except HostError as error:
        raise HostError(
            f"{error}\nTo remove it by hand: in LibreOffice choose {by_hand.EXTENSIONS_MENU}, "
            "pick sir-xl and click Remove."
        ) from None
    return "removed the extension."


def checks(examples: BuildExamples) -> Iterator[Check]:
    """Checks each link from LibreOffice's programs to a formula worked out in Calc."""
    yield Check("LibreOffice is installed", found(), office.NOT_FOUND)
    sandbox = office.sandbox()
    yield Check("it is not in a sandbox", sandbox is None, _SANDBOXED.format(sandbox))
    yield Check("it can run Python extensions", office.has_python_support(), office.NO_PYTHON)
    listing, remedy = office.installed_extensions(), _how_to_install()
    version = extension.version_in(listing)
    yield Check("the extension is installed", version is not None, remedy)
    yield version_check("the extension", version, remedy)
    yield Check("it matches this sir-xl and this Python", extension.file_name() in listing, remedy)
    yield example_check("Calc", office.run_example(extension.stored_name("SIR")), remedy)


def _how_to_install() -> str:
    """A copy is there only if the installer could not register this very extension."""
    if not by_hand.path().exists():
        return _REINSTALL
    if office.is_on_a_mac():
        return f"{office.MAC_RULE} Add it by hand:\n{by_hand.steps()}"
    return f"{_REINSTALL}\nOr add it by hand:\n{by_hand.steps()}"
