"""xlwings' real Windows code for calling a UDF, with only pywin32 and ctypes' DLLs faked.

Elsewhere xlwings' decorators do nothing, so an ordinary test says nothing about them. Faking
changes xlwings for good, so it is done in a process of its own: see `windows_process`.
"""

import atexit
import ctypes
import datetime as dt
import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any
from unittest import mock

OMITTED = -2147352572  # DISP_E_PARAMNOTFOUND, which VBA passes for a skipped argument
_RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"
_PYWIN32 = [
    *("pythoncom", "pywintypes", "win32api", "win32con", "win32event", "win32gui"),
    *("win32process", "win32timezone", "win32com", "win32com.client", "win32com.server"),
    *("win32com.server.util", "win32com.server.policy", "win32com.server.dispatcher"),
]


class ComTime(dt.datetime):
    """pywintypes.TimeType."""


@dataclass
class Reference:
    """A cell reference. Its value is Range.Value: one cell, or a tuple of rows."""

    value: Any


def windows_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_fake)


def call_udf(name, arguments):
    """What the VBA wrapper gets back. It always passes every argument."""
    from xlwings.com_server import XLPython

    from sir_xl.catalog import functions

    omitted = [OMITTED] * (len(functions()[name].arguments) - len(arguments))
    passed = [_com_range(a.value) if isinstance(a, Reference) else a for a in arguments]
    return XLPython().CallUDF("sir_xl.udfs", name, (*passed, *omitted), None, _com_range(None))


def registration(name):
    from sir_xl import udfs

    return getattr(udfs, name).__xlfunc__


def wrappers_by_xlwings():
    """The VBA that xlwings' own "Import Functions" would write."""
    from xlwings.udfs import generate_vba_wrapper

    from sir_xl import udfs

    source = io.StringIO()
    generate_vba_wrapper("sir_xl.udfs", udfs, source, SimpleNamespace(Name="book.xlsm"))
    return source.getvalue()


def _com_range(value):
    cells = mock.MagicMock(Value=value, Row=1, Column=1)
    shape = (len(value), len(value[0])) if isinstance(value, tuple) else (1, 1)
    cells.Rows.Count, cells.Columns.Count = shape
    cells.Count = shape[0] * shape[1]
    cells._oleobj_.GetTypeInfo().GetTypeAttr().iid = _RANGE_INTERFACE
    return cells


def _fake():
    import xlwings

    for name in _PYWIN32:
        sys.modules[name] = module = mock.MagicMock(name=name, __file__=name)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
    com_error = type("com_error", (Exception,), {})
    sys.modules["pywintypes"].configure_mock(TimeType=ComTime, IID=str, com_error=com_error)
    sys.modules["win32timezone"].TimeZoneInfo.utc = lambda: dt.UTC
    sys.modules["win32com.server.util"].unwrap.side_effect = ValueError
    sys.modules["win32com.client"].Dispatch = lambda target, **options: target
    libraries = {name: mock.MagicMock() for name in ("oledll", "windll", "PyDLL")}
    with mock.patch.multiple(ctypes, create=True, **libraries):
        from xlwings import _xlwindows
    atexit.unregister(_xlwindows.cleanup)
    engine = xlwings.Engine(impl=_xlwindows.engine)
    xlwings.engines.add(engine)
    xlwings.engines.active = engine

    from xlwings import udfs

    xlwings.func, xlwings.arg, xlwings.ret = udfs.xlfunc, udfs.xlarg, udfs.xlret
