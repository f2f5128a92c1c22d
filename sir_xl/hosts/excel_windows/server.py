"""The program that the add-in starts: xlwings' COM server, with the functions already loaded.

It is run by its path, since importing its package would load pywin32's COM support, which makes
a folder under TEMP, before TEMP is mended.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

_FOLDERS = ("TEMP", "TMP", "USERPROFILE", "APPDATA", "LOCALAPPDATA")


def serve(class_id: str) -> None:
    """Answers the add-in's calls until Excel lets go."""
    _mend_environment()
    # A fault here ends the process, which the add-in notices at once and remembers.
    import_module("sir_xl.udfs")
    import_module("xlwings").serve(class_id)


def _mend_environment() -> None:
    """xlwings' DLL passes the environment on in a legacy code page, which can spoil a user name."""
    spoilt = [name for name in _FOLDERS if not Path(os.environ.get(name, "")).is_dir()]
    if not spoilt:
        return
    security, process = import_module("win32security"), import_module("win32api")
    access = security.TOKEN_QUERY | security.TOKEN_DUPLICATE | security.TOKEN_IMPERSONATE
    user = security.OpenProcessToken(process.GetCurrentProcess(), access)
    block = import_module("win32profile").CreateEnvironmentBlock(user, False)
    os.environ.update({name: value for name, value in block.items() if name.upper() in spoilt})


if __name__ == "__main__":
    serve(sys.argv[1])
