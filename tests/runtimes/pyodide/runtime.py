"""Runs a Lite workbook's code in real Pyodide, under node. Lite and Excel play no part."""

import ast
import json
import subprocess
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

from sir_xl.catalog import functions
from sir_xl.cells.values.ranges import grid
from tests.support.tools import require

_HERE = Path(__file__).parent
_TIMEOUT = 600


@dataclass(frozen=True)
class Pyodide:
    folder: Path
    code: str

    def call(self, calls, *, packages=("numpy", "scipy"), jsnull=""):
        """The results of (function, arguments) pairs. Each use starts Pyodide, so batch them.

        With `jsnull`, which is from `jsnull_source`, that object stands for every None.
        """
        sent = [[name, *_as_lite_passes(name, arguments)] for name, arguments in calls]
        script = (_HERE / "inside.py").read_text("utf-8")
        return self.run(script, {"code": self.code, "calls": sent, "jsnull": jsnull}, packages)

    def run(self, script, data=(), packages=()):
        """The list or dict that the script's `main(data)` returns."""
        request = json.dumps({"script": script, "data": data, "packages": packages})
        with tempfile.TemporaryDirectory() as scratch:
            answer = Path(scratch, "answer.json")
            run = subprocess.run(
                [require("node"), _HERE / "start.mjs", answer],
                cwd=self.folder,
                input=request,
                capture_output=True,
                encoding="utf-8",
                timeout=_TIMEOUT,
            )
            if run.returncode:
                raise RuntimeError(f"Pyodide failed:\n{run.stderr[-3000:]}")
            return json.loads(answer.read_bytes())

    def jsnull_source(self):
        """The definition of jsnull in this Pyodide's own library, for one that has none."""
        with zipfile.ZipFile(self.folder / "python_stdlib.zip") as library:
            module = ast.parse(library.read("_pyodide/_core_docs.py"))
        (definition,) = (node for node in module.body if getattr(node, "name", "") == "JsNull")
        return f"{ast.unparse(definition)}\njsnull = object.__new__(JsNull)"


def _as_lite_passes(name, arguments):
    """Every argument as rows of cells, and null for each that the formula leaves out."""
    omitted = len(functions()[name].arguments) - len(arguments)
    return [*map(grid, arguments), *[None] * omitted]
