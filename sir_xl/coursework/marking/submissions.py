"""The files that were handed in, one at a time, from a folder or a ZIP. Nothing is unpacked."""

import io
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused, sites
from sir_xl.coursework.sites import Sender


class _Limits(NamedTuple):
    files: int
    megabytes: int


_DOWNLOAD, _INNER_ZIP = _Limits(20_000, 5_000), _Limits(200, 200)
_MEGABYTE, _LARGEST_FILE = 1_000_000, 50
# What spreadsheets, file managers and `assign` leave beside the workbooks.
_IGNORED_STARTS = ("~$", ".~lock.", "._")
_IGNORED = {".DS_Store", "Thumbs.db", "desktop.ini", "main.py"}
_HAS_PASSWORD, _NAME_IS_UTF_8 = 0x1, 0x800
_DAMAGED = "is damaged. Download it again, or ask for it again"


class SubmittedFile(NamedTuple):
    """`content` is the file, or why it cannot be had."""

    name: str
    sender: Sender | None
    content: Path | bytes | Refused


def time_of(name: str) -> datetime | None:
    """When the file was handed in, if the site's name for it says."""
    origin = sites.origin_of(name, {})
    return origin.time if origin else None


class _Listed(NamedTuple):
    name: str
    load: Callable[[], Path | bytes]


# It is given the list of files, as a progress bar is.
_Watch = Callable[[list[_Listed]], Iterable[_Listed]]


def files_in(
    source: Path, is_left_out: Callable[[Path], bool], watch: _Watch
) -> Iterator[SubmittedFile]:
    if source.is_dir():
        yield from _loaded(_in_folder(source, is_left_out), watch=watch)
    else:
        with _opened(source, _DOWNLOAD) as package:
            yield from _loaded(_in_zip(package, ""), watch=watch)


def is_archive(content: Path | bytes) -> bool:
    """A workbook is a ZIP too, but not of files that were handed in."""
    with suppress(Refused), _opened(content, None) as package:
        return not {"[Content_Types].xml", "content.xml"} & set(package.namelist())
    return False


def _in_folder(folder: Path, is_left_out: Callable[[Path], bool]) -> list[_Listed]:
    def refuse(error: OSError) -> None:
        raise error

    paths = (
        Path(place, name)
        for place, folders, names in os.walk(folder, onerror=refuse)
        for name in (*names, *(one for one in folders if Path(place, one).is_symlink()))
    )
    return [
        _Listed(
            path.relative_to(folder).as_posix().encode(errors="replace").decode(),
            partial(Path, path),
        )
        for path in sorted(paths)
        if (path.is_file() or path.is_dir()) and not is_left_out(path)
    ]


def _in_zip(package: zipfile.ZipFile, prefix: str) -> list[_Listed]:
    listed = (
        _Listed(prefix + _name_of(member), partial(_unpacked, package, member))
        for member in package.infolist()
    )
    return sorted((one for one in listed if not one.name.endswith("/")), key=lambda one: one.name)


def _loaded(
    listed: Sequence[_Listed],
    sent_by: Sender | None = None,
    opens_zips: bool = True,
    watch: _Watch = iter,
) -> Iterator[SubmittedFile]:
    receipts = _receipts(listed)
    for name, load in watch([one for one in listed if not _is_ignored(one.name)]):
        origin = sites.origin_of(name, receipts)
        sender = sent_by or (origin.sender if origin else None)
        try:
            content = load()
            if opens_zips and name.lower().endswith(".zip") and is_archive(content):
                yield from _within(name, sender, content)
            else:
                yield SubmittedFile(name, sender, content)
        except Refused as refusal:
            yield SubmittedFile(name, sender, Refused(str(refusal)))


def _within(name: str, sender: Sender | None, content: Path | bytes) -> Iterator[SubmittedFile]:
    """A ZIP in a folder may be the whole download. One in a ZIP is a student's own."""
    is_on_disk = isinstance(content, Path)
    with _opened(content, _DOWNLOAD if is_on_disk else _INNER_ZIP) as package:
        listed = _in_zip(package, f"{name}/")
        if all(_is_ignored(one.name) for one in listed):
            raise Refused("is a ZIP with no work in it")
        yield from _loaded(listed, sender, opens_zips=is_on_disk)


def _opened(content: Path | bytes, limits: _Limits | None) -> zipfile.ZipFile:
    try:
        package = zipfile.ZipFile(content if isinstance(content, Path) else io.BytesIO(content))
    except Exception:  # a broken ZIP fails in many ways
        raise Refused(_DAMAGED) from None
    sizes = [member.file_size for member in package.infolist() if not member.is_dir()]
    if limits and (len(sizes) > limits.files or sum(sizes) > limits.megabytes * _MEGABYTE):
        package.close()
        raise Refused(
            f"holds over {limits.files:,} files or {limits.megabytes:,} MB, and was not read. "
            "Put just its workbooks in a folder, and mark that"
        )
    return package


def _unpacked(package: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > _LARGEST_FILE * _MEGABYTE:
        raise Refused(f"is too large, at over {_LARGEST_FILE} MB, and was not opened")
    if member.flag_bits & _HAS_PASSWORD:
        raise Refused("is in a ZIP with a password. Ask for it without one")
    # zipfile puts no bound on the memory that the other methods take.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refused("is packed in an unusual way. Unpack the ZIP, and mark the folder")
    try:
        with package.open(member) as file:
            return file.read(member.file_size + 1)
    except Exception:
        raise Refused(_DAMAGED) from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """Some programs write names in UTF-8 without saying so."""
    name = member.filename
    if not member.flag_bits & _NAME_IS_UTF_8:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


def _is_ignored(path: str) -> bool:
    name = path.rpartition("/")[2]
    return name in _IGNORED or name.startswith(_IGNORED_STARTS) or sites.is_ignored(path)


def _receipts(listed: Sequence[_Listed]) -> dict[str, str]:
    """The first line of each, by file name."""
    receipts = {}
    for path, load in listed:
        if sites.is_receipt(name := path.rpartition("/")[2]):
            with suppress(Refused, OSError):
                content = load()
                with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as f:
                    receipts[name] = f.readline(1_000).decode("utf-8-sig", errors="replace")
    return receipts
