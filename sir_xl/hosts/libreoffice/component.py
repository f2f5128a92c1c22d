"""The add-in that Calc loads. It runs in LibreOffice's own Python, which has no SciPy, so it uses
the standard library alone and sends each call down a pipe to a worker, a line of JSON each way.
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import subprocess
import threading
from pathlib import Path
from typing import Any

import unohelper

SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
NO_WORKER = (
    "Error: sir-xl could not run its Python; its folder may have moved. "
    "Run the sir-xl installer again and restart LibreOffice."
)


class Worker:
    """The process that does the calls.

    It is started at the first call, and again after it dies. It ends when Calc closes the pipe.
    """

    def __init__(self) -> None:
        self.process: Any = None
        self.lock = threading.Lock()

    def call(self, function: str, *arguments: Any) -> tuple[tuple[Any, ...], ...]:
        """The rows that the function gives. A worker that has died is replaced once."""
        request = json.dumps([function, arguments]).encode() + b"\n"
        with self.lock:
            for _attempt in range(2):
                try:
                    self.process = self.process or self.start()
                    self.process.stdin.write(request)
                    self.process.stdin.flush()
                    return tuple(map(tuple, json.loads(self.process.stdout.readline())))
                except (OSError, ValueError):
                    self.stop()
        return ((NO_WORKER,),)

    def start(self) -> subprocess.Popen[bytes]:
        # These two point at LibreOffice's Python, and would break the worker's.
        environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONHOME", "PYTHONPATH")}
        return subprocess.Popen(
            SETTINGS["worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            process.kill()
            with contextlib.suppress(OSError):
                process.communicate()


WORKER = Worker()
_module, _, _name = SETTINGS["interface"].rpartition(".")
Interface = getattr(__import__(_module, fromlist=[_name]), _name)


class Functions(unohelper.Base, Interface):  # type: ignore[misc, valid-type]
    """The object whose methods Calc calls, one for each worksheet function."""

    def __init__(self, context: Any) -> None:
        for method, function in SETTINGS["functions"].items():
            setattr(self, method, functools.partial(WORKER.call, function))


# LibreOffice's loader looks for this name.
g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(
    Functions, SETTINGS["service"], ("com.sun.star.sheet.AddIn", SETTINGS["service"])
)
