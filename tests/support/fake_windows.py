"""xlwings' real Windows code for calling a UDF, with only pywin32 and ctypes' DLLs faked.

Elsewhere xlwings' decorators do nothing, so an ordinary test says nothing about them. Faking
changes xlwings for good, so it is done in a process of its own: see `windows_process`.
`Libraries` fakes the other side: what the add-in's VBA calls to reach that code.
"""

import atexit
import ctypes
import datetime as dt
import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace
from unittest import mock

from pyopenvba.interpreter._objects import VBAObject
from pyopenvba.interpreter._values import error as vba_error

_PYWIN32 = [
    *("pythoncom", "pywintypes", "win32api", "win32con", "win32event", "win32gui"),
    *("win32process", "win32timezone", "win32com", "win32com.client", "win32com.server"),
    *("win32com.server.util", "win32com.server.policy", "win32com.server.dispatcher"),
]


class ComTime(dt.datetime):
    """pywintypes.TimeType."""


def windows_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_fake)


def call_udf(name, arguments):
    """What the VBA wrapper gets back. It passes every argument, as a value or as Empty."""
    from xlwings.com_server import XLPython

    from sir_xl.catalog import functions

    omitted = [None] * (len(functions()[name].arguments) - len(arguments))
    return XLPython().CallUDF("sir_xl.udfs", name, (*arguments, *omitted))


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


class Libraries:
    """Stands in for Windows and xlwings' DLL, in the add-in's VBA. Python echoes its arguments."""

    def __init__(self, folder):
        self.folder, self.current, self.commands = folder, r"C:\Downloads", []
        self.dll_folder = folder.rpartition("\\")[0]
        self.can_start, self.survives, self.server = True, True, None
        self.controls = ["XLDESK"]  # the classes of the active window's children

    def GetActiveWindow(self, library):
        return 7

    def FindWindowExW(self, library, owner, after, kind, title):
        return owner == 7 and kind.get() in self.controls

    def LoadLibraryW(self, library, file):
        return file.get().rpartition("\\")[0] == self.dll_folder

    def GetCurrentDirectoryW(self, library, capacity, buffer):
        buffer.set(self.current.ljust(capacity, "\0"))
        return len(self.current)

    def SetCurrentDirectoryW(self, library, folder):
        # VBA holds a letter beyond U+FFFF as two.
        wanted = folder.get().rstrip("\0").encode("utf-16", "surrogatepass").decode("utf-16")
        if wanted in (self.folder, r"C:\Downloads"):
            self.current = wanted
        return self.current == wanted

    def XLPyDLLActivateAuto(self, library, result, command, mode):
        if mode == -1:
            return 0
        self.commands.append((self.current, command))
        self.server = _Server(self.survives)
        result.set(self.server if self.can_start else "Access is denied.\r\nCommand: python.exe")
        return 0 if self.can_start else -1


class _Server(VBAObject):
    def __init__(self, alive):
        self.alive, self.fault, self.calls = alive, None, []

    def vba_get(self, name, args=(), named=None):
        if not self.alive:
            raise vba_error(462, "The remote server machine does not exist or is unavailable")
        if name == "Bool":
            return True
        if self.fault:
            raise vba_error(440, self.fault)
        self.calls.append(args[:2])
        return args[2]
