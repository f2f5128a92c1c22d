"""Runs inside Pyodide, in Lite's place: loads main.py and calls its functions."""

import sys
import types


def main(data):
    blank = adopt_jsnull(data["jsnull"]) if data["jsnull"] else None
    module = sys.modules["main"] = types.ModuleType("main")
    exec(compile(data["code"], "main.py", "exec"), vars(module))
    return [
        getattr(module, name)(*with_blanks(arguments, blank)) for name, *arguments in data["calls"]
    ]


def adopt_jsnull(source):
    """Gives this Pyodide the JsNull class of a newer one, under the same names."""
    import pyodide.ffi

    exec(source, vars(pyodide.ffi))
    return pyodide.ffi.jsnull


def with_blanks(value, blank):
    if isinstance(value, list):
        return [with_blanks(item, blank) for item in value]
    return blank if value is None else value
