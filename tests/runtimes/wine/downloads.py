"""The pinned packages, fetched once into a cache outside the repository."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path


def fetch(requirements):
    """The folder that holds the files of a requirements file, each with its pinned hash."""
    source = Path(__file__).with_name(requirements)
    pinned = set(re.findall(r"sha256:(\w+)", source.read_text()))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "sir-xl" / "wine" / _digest("".join(sorted(pinned)).encode())[:16]
    if {_digest(file.read_bytes()) for file in folder.glob("*")} != pinned:
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
        command += ["--platform", "win_amd64", "--python-version", "3.11", "--require-hashes"]
        subprocess.run([*command, "-r", source, "--dest", folder], check=True, timeout=900)
    return folder


def _digest(content):
    return hashlib.sha256(content).hexdigest()
