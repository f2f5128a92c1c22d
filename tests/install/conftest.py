import sys
from importlib import import_module
from types import SimpleNamespace

import pytest

from tests.support.tools import PROJECT


@pytest.fixture
def scripts(monkeypatch):
    """The installer's modules, which import each other as a script's neighbours do."""
    monkeypatch.syspath_prepend(PROJECT / "install")
    names = ("interpreter", "environment", "install")
    yield SimpleNamespace(**{name: import_module(name) for name in names})
    for name in names:
        del sys.modules[name]
