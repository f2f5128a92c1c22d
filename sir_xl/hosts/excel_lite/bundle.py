"""One self-contained main.py, made from the package's own modules."""

import re
from functools import cache
from pathlib import Path

import sir_xl
from sir_xl.catalog import functions
from sir_xl.cells.declaration import Declaration

# What a worksheet call needs.
_BUNDLED = ("__init__.py", "udfs/*.py", "cells/**/*.py", "solver/**/*.py")
# A name of its own, so that the copy never mixes with an installed sir_xl.
_PACKAGE = "sir_xl_bundle"

_INTRODUCTION = f'''"""sir-xl {sir_xl.__version__}: epidemic models for xlwings Lite.

A sir-xl workbook has this already. To use the functions in a workbook of your own:

1. If Formulas > Name Manager lists SIR, which Boardflare's add-in leaves behind, delete that name
   and restart Excel. A LAMBDA with the name of a function stops all of Lite's functions.
2. Click xlwings Lite on the Home tab, and paste all of this over what is in main.py.
3. Add the lines numpy and scipy to requirements.txt, then choose Restart in Lite's menu.

If cells show #NAME? when you open the workbook, click xlwings Lite on the Home tab, and choose
Trust and Continue if it asks. Save the workbook then, so that Lite can start by itself next time.

`sir-xl templates` generates this file: first the functions, then the modules that they call.
"""

import importlib
import importlib.util
import sys

from xlwings import arg, func
'''

_LOADER = f'''

class _Importer:
    """Imports modules from _SOURCES."""

    def find_spec(self, name, path=None, target=None):
        if name not in _SOURCES:
            return None
        is_package = any(other.startswith(name + ".") for other in _SOURCES)
        return importlib.util.spec_from_loader(name, self, is_package=is_package)

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(compile(_SOURCES[module.__name__], module.__name__, "exec"), vars(module))


# Lite runs this file again after each edit, so an earlier copy may be loaded.
for _name in _SOURCES:
    sys.modules.pop(_name, None)
sys.meta_path.insert(0, _Importer())
try:
    import numpy
except ImportError:
    raise ImportError(
        "sir-xl: add the lines numpy and scipy to requirements.txt, then restart xlwings Lite."
    ) from None
_udfs = importlib.import_module("{_PACKAGE}.udfs")
'''


@cache
def main_py() -> str:
    wrappers = "".join(map(_wrapper, functions().values()))
    sources = "".join(f"\n{name!r}: {_readable(text)},\n" for name, text in _sources().items())
    return f"{_INTRODUCTION}{wrappers}\n\n_SOURCES = {{{sources}}}\n{_LOADER}"


def _wrapper(function: Declaration) -> str:
    options = "".join(
        f"@arg({a.name!r}, doc={a.help!r}, ndim=2, err_to_str=True)\n" for a in function.arguments
    )
    parameters = ", ".join(a.name + f"={a.default!r}" * a.optional for a in function.arguments)
    names = ", ".join(argument.name for argument in function.arguments)
    return (
        f"\n\n@func\n{options}def {function.name}({parameters}):\n"
        f"    {function.help!r}\n    return _udfs.{function.name}({names})\n"
    )


def _sources() -> dict[str, str]:
    root = Path(sir_xl.__file__).parent
    sources = {}
    for path in (path for pattern in _BUNDLED for path in root.glob(pattern)):
        name = ".".join([_PACKAGE, *path.relative_to(root).with_suffix("").parts])
        text = re.sub(r"(?m)^( *from )sir_xl\b", rf"\1{_PACKAGE}", path.read_text("utf-8"))
        sources[name.removesuffix(".__init__")] = text
    return dict(sorted(sources.items()))


def _readable(source: str) -> str:
    """A string literal that keeps the lines apart, for whoever checks what they paste."""
    return "'''" + source.replace("\\", "\\\\").replace("'''", r"\'\'\'") + "'''"
