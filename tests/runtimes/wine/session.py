"""Runs on Windows Python: one Excel session, from a pickled list of steps to their results."""

import ctypes
import os
import pickle
import signal
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[3]))
from tests.runtimes.wine import variants, vba_host

sys.path.pop(0)


class Libraries:
    """What the add-in Declares, loaded by the names that it gives."""

    starts = 0

    def LoadLibraryW(self, library, file):
        return bool(ctypes.WinDLL(library).LoadLibraryW(file.get()))

    def SetCurrentDirectoryW(self, library, folder):
        name = ctypes.create_unicode_buffer(folder.get())  # which may be padded with nulls
        return ctypes.WinDLL(library).SetCurrentDirectoryW(name)

    def GetCurrentDirectoryW(self, library, capacity, text):
        buffer = ctypes.create_unicode_buffer(len(text.get()))
        length = ctypes.WinDLL(library).GetCurrentDirectoryW(int(capacity), buffer)
        text.set(buffer[:])
        return length

    def GetActiveWindow(self, library):
        return ctypes.WinDLL(library).GetActiveWindow()

    def FindWindowExW(self, library, owner, after, kind, title):
        return ctypes.WinDLL(library).FindWindowExW(int(owner), int(after), kind.get(), None)

    def XLPyDLLActivateAuto(self, library, result, command, mode):
        self.starts += mode == 1
        variant = ctypes.create_string_buffer(variants.SIZE)
        activate = ctypes.WinDLL(library).XLPyDLLActivateAuto
        status = activate(variant, command.encode("mbcs", "replace"), int(mode))
        result.set(variants.unpack(variant.raw))
        return status


class Session(vba_host.Excel):
    """Each public method is a step."""

    def __init__(self):
        super().__init__(Libraries())
        self._addin = self.open(Path(os.environ["APPDATA"], "Microsoft/Excel/XLSTART/sir_xl.xlam"))

    def open_workbook(self, path):
        self.open(Path(path))

    def starts(self):
        return self.libraries.starts

    def current_folder(self):
        return str(Path.cwd())

    def rename(self, old, new):
        Path(old).rename(new)

    def in_python(self, expression):
        server = self._addin.module("sir_xl_functions").variables["pythonserver"].get()
        return server.vba_get("Var", [server.vba_get("Eval", [expression])])

    def kill_python(self):
        os.kill(int(self.in_python("__import__('os').getpid()")), signal.SIGTERM)
        time.sleep(1)  # Windows ends a process some time after it is asked to


def main(steps, results):
    ctypes.OleDLL("ole32").CoInitialize(None)
    session, answers = Session(), []
    for name, *arguments in pickle.loads(Path(steps).read_bytes()):
        began = time.monotonic()
        answers.append(getattr(session, name)(*arguments))
        print(f"{time.monotonic() - began:6.2f} s {name} {ascii(arguments)[:70]}", flush=True)
    Path(results).write_bytes(pickle.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
