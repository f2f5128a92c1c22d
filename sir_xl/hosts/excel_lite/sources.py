"""The modules that a worksheet call needs, as main.py carries them.

They are edited as text, since `ast.unparse` writes differently in each Python.
"""

import ast
import re
from itertools import accumulate
from pathlib import Path

import sir_xl

# A name of its own, so that the copy never mixes with an installed sir_xl.
PACKAGE = "sir_xl_bundle"
_BUNDLED = ("__init__.py", "udfs/*.py", "cells/**/*.py", "solver/**/*.py")
# These only gather the public names, and would import every module to do so.
_GATHERERS = (f"{PACKAGE}.udfs", f"{PACKAGE}.solver")

_LONG_STRING = r'"""(?:\\.|[^\\])*?"""'
_PROSE = re.compile(
    rf"""
    (?:\A|(?<=:\n))(?P<indent>[ ]*)(?P<docstring>{_LONG_STRING})(?=\n)
    | (?P<string>{_LONG_STRING} | '''(?:\\.|[^\\])*?''' | "(?:\\.|[^\\"])*" | '(?:\\.|[^\\'])*')
    | [ ]*\#[^\n]*
    """,
    re.VERBOSE | re.DOTALL,
)
_ON_DEMAND = """from importlib import import_module

_MODULE_OF = {module_of!r}


def __getattr__(name):
    if name not in _MODULE_OF:
        raise AttributeError(name)
    globals()[name] = getattr(import_module(_MODULE_OF[name]), name)
    return globals()[name]
"""


def sources() -> dict[str, str]:
    """Each module's text, by its name in main.py."""
    root = Path(sir_xl.__file__).parent
    modules = {}
    for path in (path for pattern in _BUNDLED for path in root.glob(pattern)):
        parts = path.relative_to(root).with_suffix("").parts
        name = ".".join([PACKAGE, *parts]).removesuffix(".__init__")
        text = re.sub(r"(?m)^( *from )sir_xl\b", rf"\1{PACKAGE}", path.read_text("utf-8"))
        if name in _GATHERERS:
            text = _on_demand(text)
        elif parts[0] != "udfs":  # whose docstrings are the functions' help
            text = without_prose(without_annotations(text))
        modules[name] = text
    return dict(sorted(modules.items()))


def without_prose(source: str) -> str:
    """Drops comments and empties docstrings. Each line keeps its number, for tracebacks."""

    def kept(match: re.Match[str]) -> str:
        if match["docstring"]:
            return match["indent"] + '""' + "\n" * match["docstring"].count("\n")
        return match["string"] or ""

    return _PROSE.sub(kept, source)


def _on_demand(source: str) -> str:
    """A module with the same imported names, each imported when it is first used."""
    imports = (node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom))
    return _ON_DEMAND.format(
        module_of={alias.name: node.module for node in imports for alias in node.names}
    )


def without_annotations(source: str) -> str:
    """Drops the types from functions' signatures. Each line keeps its number.

    Those of a class's fields stay, since a dataclass or a NamedTuple is built from them.
    """
    text = source.encode()  # the parser counts columns in bytes
    line_starts = [0, *accumulate(map(len, text.splitlines(keepends=True)))]
    spans = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.arg) and node.annotation:
            annotation, sign = node.annotation, b":"
        elif isinstance(node, ast.FunctionDef) and node.returns:
            annotation, sign = node.returns, b" ->"
        else:
            continue
        start = line_starts[annotation.lineno - 1] + annotation.col_offset
        end = line_starts[annotation.lineno - 1] + (annotation.end_col_offset or 0)
        # One that is in brackets, or on several lines, is rare enough to keep.
        if annotation.end_lineno == annotation.lineno and text.endswith(sign + b" ", 0, start):
            spans.append((start - len(sign) - 1, end))
    for start, end in sorted(spans, reverse=True):
        text = text[:start] + text[end:]
    return text.decode()
