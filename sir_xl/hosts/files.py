"""Writing files and zip packages."""

import io
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Writes all of the file or none of it, so that a failure leaves the old one whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def zip_parts(parts: Mapping[str, str | bytes], onto: bytes = b"") -> bytes:
    """A zip file without timestamps: the same parts always give the same bytes.

    `onto` is a zip file of other parts, which are not compressed again.
    """
    packed = io.BytesIO(onto)
    with zipfile.ZipFile(packed, "a" if onto else "w") as package:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            package.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unzip_parts(packed: bytes) -> dict[str, bytes]:
    """The content of each part of a zip file, by its name."""
    with zipfile.ZipFile(io.BytesIO(packed)) as package:
        return {name: package.read(name) for name in package.namelist()}
