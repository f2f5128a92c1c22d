"""Set SIR_XL_WINE_PREFIX to a folder to keep the prefix; the working tree is reinstalled in it."""

import os
import pickle
import shutil
from pathlib import Path

import pytest

from tests.runtimes.wine import released
from tests.runtimes.wine.prefix import Prefix, windows_path


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return released.unpack(released.FIRST, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def wine(tmp_path_factory, release):
    """A prefix in which the installer has replaced the first release."""
    kept = os.environ.get("SIR_XL_WINE_PREFIX")
    prefix = Prefix(Path(kept or tmp_path_factory.mktemp("wine")).resolve())
    prefix.create()
    try:
        released.install(release, prefix.profile, own_lines=released.OWN_LINES)
        old_addin = (prefix.profile / released.ADDIN).read_bytes()
        prefix.installer_output = output = prefix.install()
        # Its status says nothing: it ends with doctor, which finds no Excel here.
        assert (prefix.profile / released.ADDIN).read_bytes() != old_addin, output
        yield prefix
    finally:
        prefix.stop()
        if not kept:
            shutil.rmtree(prefix.root)  # about a gigabyte


@pytest.fixture(scope="session")
def excel(wine, tmp_path_factory):
    """Runs steps, each a method of session.Session and its arguments, and gives their results."""

    def run(steps, cwd=None, timeout=400, **variables):
        folder = tmp_path_factory.mktemp("session")
        (folder / "steps").write_bytes(pickle.dumps(steps))
        program = wine.project / "tests/runtimes/wine/session.py"
        python, *files = map(
            windows_path, (wine.python, program, folder / "steps", folder / "results")
        )
        ended = wine.run(python, "-I", *files, cwd=cwd, timeout=timeout, **variables)
        print(ended.stdout)
        assert ended.returncode == 0, ended.stdout
        return pickle.loads((folder / "results").read_bytes())

    return run
