"""Brings a VBA project that pyOpenVBA wrote into line with the MS-OVBA specification."""

import re

from pyopenvba.cfb import CFB

# Section 2.3.4.1: a writer gives version 0xFFFF and no cache, so that Excel compiles the source.
_NO_CACHE = bytes.fromhex("cc61 ffff 00 0000")


def conforming(vba_project: bytes) -> bytes:
    """The vbaProject.bin, without a stale cache or blank window records."""
    storage = CFB.from_bytes(vba_project)
    storage.write_stream_in_storage("VBA", "_VBA_PROJECT", _NO_CACHE)
    # Section 2.3.1 allows no blank line among the window records.
    start, heading, windows = storage.get_stream("PROJECT").partition(b"[Workspace]")
    storage.write_stream("PROJECT", start + heading + re.sub(rb"(\r\n)+", b"\r\n", windows))
    return bytes(storage.to_bytes())
