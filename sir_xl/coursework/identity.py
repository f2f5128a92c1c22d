"""Who is who: the one rule for whether two ids, or two names, are the same.

Marking and the gradebook both look people up in a `Directory`, so neither can find a student whom
the other would miss. Which inputs an id gets is another matter. That is fixed by `id_hash`, whose
steps the workbooks repeat.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from sir_xl.coursework.id_hash import normal_id

Label = TypeVar("Label", bound=Hashable)

# Letters that are not a plain one with an accent.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
# How German and the Nordic languages do without their accents.
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# The marks before this are accents, or Hebrew and Arabic points, which writers may leave out. Those
# of Devanagari, Thai and later scripts are vowels, without which it is another name.
_FIRST_NEEDED_MARK = "\u0900"
_MOST_WORDS = 12


class Student(NamedTuple):
    """A student's name and id, as a class list gives them. The id may be blank."""

    name: str
    id: str

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.id else self.name


class Person(Protocol):
    """Anyone with a name and an id, either of which may be blank."""

    @property
    def name(self) -> str: ...

    @property
    def id(self) -> str: ...


class Directory(Generic[Label]):
    """Finds people by name or by id, and gives the labels that they were listed under."""

    def __init__(self, people: Mapping[Label, Person]) -> None:
        self._by_name: dict[str, set[Label]] = defaultdict(set)
        self._by_id: dict[str, set[Label]] = defaultdict(set)
        self._by_email_start: dict[str, set[Label]] = defaultdict(set)
        for label, person in people.items():
            for spelling in _spellings(person.name):
                self._by_name[spelling].add(label)
            if plain_id := _plain_id(person.id):
                self._by_id[plain_id].add(label)
            if start := _email_start(person.id):
                self._by_email_start[start].add(label)

    def named(self, name: str) -> set[Label]:
        """Everyone with this name, whatever its case, accents, punctuation and order of words."""
        labels: set[Label] = set()
        for spelling in _spellings(name):
            labels |= self._by_name.get(spelling, set())
        return labels

    def with_id(self, given_id: str) -> set[Label]:
        """Everyone with this id, whatever its case, spaces, leading zeros or leading # or '.

        Failing that, a username is the same as the email address that starts with it.
        """
        plain_id = _plain_id(given_id)
        return set(
            self._by_id.get(plain_id)
            or self._by_email_start.get(plain_id)
            or self._by_id.get(_email_start(given_id), set())
        )


def without_prefix(given_id: str) -> str:
    """Drops the # or ' that a site or a spreadsheet puts before an id to keep its leading zeros."""
    return given_id.lstrip("#' ")


def share_a_word(name: str, text: str) -> bool:
    """Whether some word of the name is in the text, as when only a family name has changed."""
    return bool(set().union(*_wordings(name)) & set().union(*_wordings(text)))


def _plain_id(given_id: str) -> str:
    return normal_id(without_prefix(unicodedata.normalize("NFKC", given_id).casefold()))


def _email_start(given_id: str) -> str:
    """What comes before the @, or "" if there is none."""
    start, at_sign, _ = given_id.partition("@")
    return _plain_id(start) if at_sign else ""


def _spellings(name: str) -> set[str]:
    """Two names are the same if they have one of these in common.

    One has the words in alphabetical order. Canvas runs the words together, so that they cannot be
    sorted, and for it there is a spelling that starts from each word in turn.
    """
    spellings = set()
    for wording in _wordings(name):
        words = wording[:_MOST_WORDS]
        spellings.add(" ".join(sorted(wording)))
        spellings.update("".join(words[k:] + words[:k]) for k in range(len(words)))
    return spellings - {""}


def _wordings(name: str) -> list[list[str]]:
    """The name's words in lower case: with accents dropped, and with them spelled out."""
    lower = unicodedata.normalize("NFKC", name).casefold()
    return [_words(text.translate(_PLAIN)) for text in {lower, lower.translate(_SPELLED_OUT)}]


def _words(text: str) -> list[str]:
    kept = []
    for character in unicodedata.normalize("NFKD", text):
        is_mark = unicodedata.category(character).startswith("M")
        if character.isalnum() or (is_mark and character >= _FIRST_NEEDED_MARK):
            kept.append(character)
        elif not is_mark:
            kept.append(" ")
    return "".join(kept).split()
