"""One self-contained main.py: the functions' declarations, a loader, and the packed modules."""

import base64
from functools import cache

import sir_xl
from sir_xl.catalog import functions
from sir_xl.cells.declaration import Declaration
from sir_xl.hosts.excel_lite.sources import PACKAGE, sources

# Few lines to paste, yet none so long that an editor stops showing it.
_LINE_LENGTH = 1000
# Unpacking is most of a first call's time. So these packages go in archives of their own, after one
# with everything else, and a call unpacks only as far as it needs.
_LATER_ARCHIVES = (
    ("solver.model.parse", "solver.model.compile", "solver.model.checks", "solver.analysis"),
    ("solver.stochastic", "solver.fitting", "solver.incidence"),
    ("solver.model.parse.programs",),
)

_INTRODUCTION = f'''"""sir-xl {sir_xl.__version__}: epidemic models for xlwings Lite.

`sir-xl templates` generates this file. The source is in the folders udfs, cells and solver of the
Python package sir_xl, which comes with sir-xl. A compressed copy without its comments is at the end
of this file; to read that, add the line print(*_IMPORTER.every_source()) after it.

A sir-xl workbook has this already. To use the functions in a workbook of your own:

1. If Formulas > Name Manager lists SIR, which Boardflare's add-in leaves behind, delete that name
   and restart Excel. A LAMBDA with the name of a function stops all of Lite's functions.
2. Click xlwings Lite on the Home tab, and paste all of this over what is in main.py.
3. Add the lines numpy and scipy to requirements.txt, then choose Restart in Lite's menu.

If cells show #NAME? when you open the workbook, click xlwings Lite on the Home tab, and choose
Trust and Continue if it asks. Save the workbook then, so that Lite can start by itself next time.
"""

import base64
import bz2
import importlib
import importlib.util
import sys

from xlwings import arg, func

try:
    import numpy
except ImportError:
    raise ImportError(
        "sir-xl: add the lines numpy and scipy to requirements.txt, then restart xlwings Lite."
    ) from None
'''

_LOADER = f'''

class _Importer:
    """Unpacks an archive when it is first needed, and compiles a module when it is imported."""

    def __init__(self, packed):
        self.packed = packed
        self.archives = packed.split("#")
        self.sources = {{}}

    def unpack_until(self, name):
        while self.archives and name not in self.sources:
            parts = bz2.decompress(base64.b64decode(self.archives[0])).decode().split("\\0")
            self.sources.update(zip(parts[::2], parts[1::2]))
            del self.archives[0]

    def every_source(self):
        self.unpack_until(None)
        return self.sources.values()

    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] != "{PACKAGE}":
            return None
        self.unpack_until(name)
        if name not in self.sources:
            return None
        is_package = any(other.startswith(name + ".") for other in self.sources)
        return importlib.util.spec_from_loader(name, self, is_package=is_package)

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(compile(self.sources[module.__name__], module.__name__, "exec"), vars(module))


def _install(packed):
    """Lite runs this file again after each edit. What is loaded stays, if it is the same code."""
    importer = getattr(sys.modules.get("{PACKAGE}"), "__loader__", None)
    if getattr(importer, "packed", None) != packed:
        for name in [name for name in sys.modules if name.partition(".")[0] == "{PACKAGE}"]:
            del sys.modules[name]
        importer = _Importer(packed)
        sys.meta_path.insert(0, importer)
    return importer


def _call(name, *arguments):
    try:
        function = getattr(importlib.import_module("{PACKAGE}.udfs"), name)
    except (OSError, ValueError):
        return (
            "Error: the end of main.py has been changed. Paste all of sir-xl's main.py over it "
            "again, then restart xlwings Lite."
        )
    return function(*arguments)
'''


@cache
def main_py() -> str:
    """The text of main.py, which is all that Lite needs to run the functions."""
    wrappers = "".join(map(_wrapper, functions().values()))
    return f'{_INTRODUCTION}{wrappers}{_LOADER}\n\n_IMPORTER = _install("""\n{_packed()}""")\n'


def _wrapper(function: Declaration) -> str:
    """The function as Lite declares it, passing its call to the packed code."""
    options = "".join(
        f"@arg({a.name!r}, doc={a.help!r}, ndim=2, err_to_str=True)\n" for a in function.arguments
    )
    parameters = ", ".join(
        f"{argument.name}={argument.default!r}" if argument.optional else argument.name
        for argument in function.arguments
    )
    names = ", ".join(argument.name for argument in function.arguments)
    return (
        f"\n\n@func\n{options}def {function.name}({parameters}):\n"
        f"    {function.help!r}\n    return _call({function.name!r}, {names})\n"
    )


def _packed() -> str:
    """The archives of all the modules, with a line holding # between one and the next."""
    archives: list[dict[str, str]] = [{} for _ in range(1 + len(_LATER_ARCHIVES))]
    for name, source in sources().items():
        archives[_archive_of(name)][name] = source
    return "#\n".join(map(_compressed, archives))


def _archive_of(module: str) -> int:
    """The number of the last archive that names a package which holds the module."""
    archive = 0
    for number, packages in enumerate(_LATER_ARCHIVES, start=1):
        if any(f"{module}.".startswith(f"{PACKAGE}.{package}.") for package in packages):
            archive = number
    return archive


def _compressed(modules: dict[str, str]) -> str:
    """The modules' names and sources, compressed, in lines of base 64.

    bzip2 is in Pyodide, unlike lzma, and gives the same bytes everywhere, unlike zlib.
    """
    import bz2  # a Python built without it can still serve the other hosts

    joined = "\0".join(part for module in modules.items() for part in module)
    text = base64.b64encode(bz2.compress(joined.encode())).decode()
    return "".join(text[at : at + _LINE_LENGTH] + "\n" for at in range(0, len(text), _LINE_LENGTH))
