"""Reads who handed a file in from the name that a course site gave it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

MOODLE, CANVAS, BLACKBOARD, BRIGHTSPACE = "Moodle", "Canvas", "Blackboard", "Brightspace"

_ATTEMPT = r"(?P<title_and_user>.+?)_attempt_\d{4}(-\d\d){5}"
# Canvas's is the loosest, so it is tried last.
_PATTERNS = {
    MOODLE: re.compile(r"(?P<name>[^_]*)_(?P<id>\d+)_assignsubmission_[a-z]+(_$)?"),
    BRIGHTSPACE: re.compile(r"(?P<id>\d+)-\d+ - (?P<name>.+?) ?- .*\d{4}"),
    BLACKBOARD: re.compile(_ATTEMPT),
    CANVAS: re.compile(
        r"(?P<name>[^\W\dA-Z_][^\WA-Z]*?)(_LATE|_late)?_(?P<id>\d+)_(\d+_.*|text|link)\.\w+$"
    ),
}
_RECEIPT = re.compile(rf"{_ATTEMPT}\.txt")
_RECEIPT_NAME = re.compile(r"[^:\n]+: *(?P<name>.+) \((?P<id>[^()\n]+)\)")
_ONLINE_TEXT = re.compile(r"_assignsubmission_onlinetext[_/].*\.html$")


class Sender(NamedTuple):
    """An account on a site. Its `id` is the site's own, and may not be the class list's.

    `folder` is where Moodle looks for the account's feedback.
    """

    site: str
    name: str
    id: str
    folder: str = ""

    def __str__(self) -> str:
        return self.name if self.name == self.id else f"{self.name} ({self.site} {self.id})"


def sender_of(path: str, receipts: Mapping[str, str]) -> Sender | None:
    """The site names the outermost part; the student chose the rest.

    `receipts` has the text of Blackboard's, by file name.
    """
    for part in path.split("/"):
        for site, pattern in _PATTERNS.items():
            if not (found := pattern.match(part)):
                continue
            if site == BLACKBOARD:
                return _on_blackboard(found["title_and_user"], receipts.get(f"{found[0]}.txt", ""))
            return Sender(site, found["name"], found["id"], found[0] if site == MOODLE else "")
    return None


def is_receipt(file_name: str) -> bool:
    return bool(_RECEIPT.fullmatch(file_name))


def is_litter(path: str) -> bool:
    """Whether the site wrote it, beside the files that were handed in."""
    name = path.rpartition("/")[2]
    is_index = name == "index.html" and not sender_of(path, {})
    return is_index or is_receipt(name) or bool(_ONLINE_TEXT.search(path))


def _on_blackboard(title_and_user: str, receipt: str) -> Sender:
    """Only the receipt has the student's name, or shows where a username with a _ begins."""
    found = _RECEIPT_NAME.match(receipt)
    if found and title_and_user.endswith(found["id"]):
        return Sender(BLACKBOARD, found["name"], found["id"])
    username = title_and_user.rpartition("_")[2]
    return Sender(BLACKBOARD, username, username)
