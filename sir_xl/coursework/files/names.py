"""File names that are safe on Windows, whatever a student is called."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

from sir_xl.coursework.identity import Student

_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")
# Well within 260 characters for a Windows path, and 255 bytes for a name elsewhere.
_NAME_BYTES, _ID_BYTES = 80, 40


def file_stems(students: Iterable[Student]) -> list[str]:
    """No two are alike, even where letter case and the spelling of accents are ignored."""
    stems: dict[str, str] = {}
    for student in students:
        stem = f"{_safe(student.name, _NAME_BYTES) or 'Student'} {_safe(student.id, _ID_BYTES)}"
        stem = stem.strip()
        stem = f"_{stem}" if _DEVICE.fullmatch(stem) else stem
        choices = (stem if k == 1 else f"{stem} ({k})" for k in count(1))
        chosen = next(choice for choice in choices if _folded(choice) not in stems)
        stems[_folded(chosen)] = chosen
    return list(stems.values())


def _safe(text: str, most_bytes: int) -> str:
    """Excel cannot open a file with square brackets in its name."""
    kept = "".join(
        " " if letter in '<>:"/\\|?*[]' or unicodedata.category(letter)[0] == "C" else letter
        for letter in unicodedata.normalize("NFC", text)
    )
    short = " ".join(kept.split()).lstrip(" .-~$=+@").encode()[:most_bytes]
    return short.decode(errors="ignore").rstrip(" .")


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem.upper()).casefold()
