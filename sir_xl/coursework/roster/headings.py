"""Tells which columns of a class list hold names and ids, from their headings."""

import re
import unicodedata
from collections.abc import Sequence

from sir_xl.coursework.sites.interface import Layout

PLAIN_KIND_OF_ID = "student id"

# Patterns for a heading without case, accents, spaces or a leading "student". Likelier ones first.
_WHOLE = (
    "fullname|surnameforenames?|lastnamefirstname|vollstandigername|nom(bre|e)?complet[oa]?"
    "|volledigenaam|nombreyapellidos?|apellidos?ynombres?|nom(et)?prenom|prenom(et)?nom",
    "names?(of(the)?(student|pupil)s?)?|displayname|nom|nombres?|nome|naam|namn|navn|姓名|氏名",
    "students?|pupils?|learners?|schuler|eleve|alumno",
)
_GIVEN = (
    "(legal)?(first|fore|given)names?|vorname|prenom|voornaam|fornamn|fornavn|etunimi|imie|имя",
    "preferred(first|fore)?name|othernames?|initials",
)
_PARTICLE = ("tussenvoegsels?",)
_FAMILY = (
    "(legal|preferred)?(last|sur|family)names?|nachname|familienname|nomdefamille|achternaam",
    "secondname|sobrenome|(primer)?apellidos?|cognome|apelido|cognoms?",
    "efternamn|e[ft]ternavn|sukunimi|nazwisko|фамилия",
)
_USERNAME = "username|sisloginid|benutzername|anmeldename|nombredeusuario|nomdutilisateur"
_ID = (
    "sisuserid",
    "id|id(number|no)|(candidate|admission|roll)(number|no)|adno|upn|matrikelnummer|matricule|学号",
    "(student|pupil|learner)(number|no)|idnummer|numero(de|d)?(id|identification|etudiant)",
    "userid|orgdefinedid|number|no",
    _USERNAME,
    "email(address)?",
)
# Headings that tell a student no more than "student id" does.
_PLAIN_ID = "|sisuserid|orgdefinedid|userid|id|id(number|no)|number|no"
_ROWS_SEARCHED, _LONGEST_KIND = 30, 40


def layout_of(rows: Sequence[Sequence[str]]) -> Layout | None:
    """The row that is most like headings: a title can say "Students" too."""

    def likeness(layout: Layout) -> tuple[int, bool, int]:
        row = rows[layout.header]
        has_numbers = any(cell.isdigit() for cell in row)
        return len(layout.names) + bool(layout.ids), not has_numbers, min(sum(map(bool, row)), 2)

    layouts = (layout_at(k, row) for k, row in enumerate(rows[:_ROWS_SEARCHED]))
    return max((layout for layout in layouts if layout.names), key=likeness, default=None)


def layout_at(number: int, row: Sequence[str]) -> Layout:
    words = [_word(cell) for cell in row]
    if {"first", "last"} <= set(words):  # alone, either may be somebody's name
        words = [word + "name" * (word in ("first", "last")) for word in words]
    whole, given, particle, family = (
        _columns(words, patterns)[:1] for patterns in (_WHOLE, _GIVEN, _PARTICLE, _FAMILY)
    )
    ids = _columns(words, _ID)
    if given and family:
        return Layout(number, given + particle + family, ids)
    return Layout(number, given + whole + family, ids, next(iter(whole), None))


def kind_of_id(heading: str, ids: Sequence[str]) -> str:
    """What to call these ids, which stand under `heading`, after the words "type your"."""
    if ids and all("@" in given_id for given_id in ids):
        return "email address"
    if re.fullmatch(_USERNAME, _word(heading)):
        return "username"
    if re.fullmatch(_PLAIN_ID, _word(heading)) or len(heading) > _LONGEST_KIND:
        return PLAIN_KIND_OF_ID
    return heading


def _word(heading: str) -> str:
    plain = unicodedata.normalize("NFKD", heading.replace("#", "no"))
    letters = "".join(filter(str.isalnum, plain)).casefold()
    # "Student number" stays whole, to be told from a "No." that only counts the rows.
    return re.sub(r"^(student|pupil|learner)(?=..)(?!(?:number|no)$)(s(?=name|id))?", "", letters)


def _columns(words: Sequence[str], patterns: Sequence[str]) -> list[int]:
    return [
        j for pattern in patterns for j, word in enumerate(words) if re.fullmatch(pattern, word)
    ]
