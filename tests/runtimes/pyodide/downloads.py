"""The archives that hold Pyodide and its packages. They are unpacked, and never installed."""

import hashlib
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.tools import missing, require

_TIMEOUT = 600


@dataclass(frozen=True)
class Archive:
    registry: str
    name: str
    version: str
    sha256: str


def cache_folder():
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sir-xl", "pyodide")


def fetch(archive):
    """The archive's path in the cache. Its hash is checked on every use."""
    path = cache_folder() / f"{archive.name}-{archive.version}.{archive.registry}"
    if path.exists() and _sha256(path) == archive.sha256:
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        downloaded = _download(archive, Path(folder))
        if (found := _sha256(downloaded)) != archive.sha256:
            pytest.fail(f"{downloaded.name} has SHA-256 {found}, not the pinned {archive.sha256}")
        return downloaded.replace(path)


def _download(archive, folder):
    if archive.registry == "npm":
        command = [require("npm"), "pack", "--ignore-scripts", f"{archive.name}@{archive.version}"]
    else:
        # Wheels only, since pip runs a source package's build even to download it.
        command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
        command += ["--platform=any", "--python-version=3.12", f"{archive.name}=={archive.version}"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_TIMEOUT)
    if run.returncode:
        missing(f"{run.stderr[-500:]}\n{archive.name} {archive.version}, which needs the internet,")
    (downloaded,) = folder.iterdir()
    return downloaded


def _sha256(path):
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
