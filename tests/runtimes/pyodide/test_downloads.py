"""Nothing is unpacked unless it has the pinned hash."""

import hashlib

import pytest

from tests.runtimes.pyodide import downloads

ARCHIVE = downloads.Archive("npm", "example", "1.0", hashlib.sha256(b"genuine").hexdigest())


@pytest.fixture
def served(monkeypatch, tmp_path):
    """What the registry will answer, in order."""
    contents = []

    def download(archive, folder):
        (folder / "example.tgz").write_bytes(contents.pop(0))
        return folder / "example.tgz"

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(downloads, "_download", download)
    return contents


def test_a_changed_archive_fails_and_is_not_kept(served):
    served.append(b"changed")
    with pytest.raises(pytest.fail.Exception, match="not the pinned"):
        downloads.fetch(ARCHIVE)
    assert not list(downloads.cache_folder().iterdir())


def test_the_cache_is_used_until_it_is_damaged(served):
    served += [b"genuine", b"genuine"]
    path = downloads.fetch(ARCHIVE)
    assert downloads.fetch(ARCHIVE) == path and len(served) == 1
    path.write_bytes(b"cut short")
    assert downloads.fetch(ARCHIVE).read_bytes() == b"genuine"
