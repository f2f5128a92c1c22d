"""Programs that some tests need."""

import os
import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def missing(tool):
    """Skips the test, except in CI, where a missing tool is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def require(program):
    return shutil.which(program) or missing(program)
