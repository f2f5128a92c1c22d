"""Finds a site's accounts on the class list, however each of the two writes names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence

from sir_xl.coursework.key import Entry, normal_id
from sir_xl.coursework.site_names import BLACKBOARD, Sender

# Letters that are not a plain one with an accent, and German's own way of doing without.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_GERMAN = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_MOST_WORDS = 12


class Roll:
    """Students are given by their codes."""

    def __init__(self, students: Sequence[Entry]) -> None:
        self._by_name: dict[str, set[str]] = defaultdict(set)
        self._by_id: dict[str, set[str]] = defaultdict(set)
        for student in students:
            for spelling in _spellings(student.name):
                self._by_name[spelling].add(student.code)
            # A username is often the start of an email address.
            for spelling in {normal_id(student.id), normal_id(student.id.partition("@")[0])} - {""}:
                self._by_id[spelling].add(student.code)

    def named(self, name: str) -> set[str]:
        """Several if they are namesakes."""
        return {code for one in _spellings(name) for code in self._by_name.get(one, ())}

    def identified(self, senders: Collection[Sender]) -> dict[Sender, set[str]]:
        """Whom each may be.

        A site's own numbers may equal the list's by chance, so they count only where the names
        bear them out.
        """
        found = {sender: (self.named(sender.name), self._with_id(sender)) for sender in senders}
        agreements = [bool(named & ids) for named, ids in found.values() if named and ids]
        has_usernames = all(sender.site == BLACKBOARD for sender in senders)
        ids_count = all(agreements) and (any(agreements) or has_usernames)
        return {
            sender: self._as_participant(sender) or (ids if ids_count and ids else named)
            for sender, (named, ids) in found.items()
        }

    def _with_id(self, sender: Sender) -> set[str]:
        return set(self._by_id.get(normal_id(sender.id), ()))

    def _as_participant(self, sender: Sender) -> set[str]:
        """Marking blind, Moodle's folder Participant_88101 is its worksheet's Participant 88101."""
        return set(self._by_id.get(normal_id(f"{sender.name} {sender.id}"), ()))


def _spellings(name: str) -> set[str]:
    """With no spaces, as Canvas writes it, and starting from each word in turn."""
    name = unicodedata.normalize("NFKC", name).casefold()
    spellings = set()
    for written in {name.translate(_PLAIN), name.translate(_GERMAN).translate(_PLAIN)}:
        letters = unicodedata.normalize("NFKD", written)
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        words = re.findall(r"[^\W_]+", bare)[:_MOST_WORDS]
        spellings |= {"".join(words[k:] + words[:k]) for k in range(len(words))}
    return spellings
