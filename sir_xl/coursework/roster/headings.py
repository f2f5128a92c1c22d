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
# "Student number" stays whole, to be told from a "No." that only counts the rows.
_LEADING_STUDENT = re.compile(r"^(student|pupil|learner)(?=..)(?!(?:number|no)$)(s(?=name|id))?")
_ROWS_SEARCHED = 30
_LONGEST_KIND = 40


def layout_of(rows: Sequence[Sequence[str]]) -> Layout | None:
    """Returns the layout under the row that is most like headings, or None if none has names."""

    def likeness(layout: Layout) -> tuple[int, bool, bool]:
        """A title can say "Students" too, but it names fewer columns and stands alone."""
        row = rows[layout.header]
        known_headings = len(layout.names) + (1 if layout.ids else 0)
        has_numbers = any(cell.isdigit() for cell in row)
        has_several_cells = sum(map(bool, row)) > 1
        return known_headings, not has_numbers, has_several_cells

    layouts = [layout_at(k, row) for k, row in enumerate(rows[:_ROWS_SEARCHED])]
    return max((layout for layout in layouts if layout.names), key=likeness, default=None)


def layout_at(place: int, row: Sequence[str]) -> Layout:
    """Returns the columns that a row would name if it were the header. There may be none."""
    words = [_word(cell) for cell in row]
    if "first" in words and "last" in words:  # alone, either may be somebody's name
        words = [f"{word}name" if word in ("first", "last") else word for word in words]
    # Each of these lists has the likeliest column, or is empty.
    whole = _columns(words, _WHOLE)[:1]
    given = _columns(words, _GIVEN)[:1]
    particle = _columns(words, _PARTICLE)[:1]
    family = _columns(words, _FAMILY)[:1]
    ids = _columns(words, _ID)
    if given and family:
        return Layout(place, given + particle + family, ids)
    return Layout(place, given + whole + family, ids, whole=whole[0] if whole else None)


def kind_of_id(heading: str, ids: Sequence[str]) -> str:
    """Returns what to call these ids, which stand under `heading`, after the words "type your"."""
    if ids and all("@" in given_id for given_id in ids):
        return "email address"
    if re.fullmatch(_USERNAME, _word(heading)):
        return "username"
    if re.fullmatch(_PLAIN_ID, _word(heading)) or len(heading) > _LONGEST_KIND:
        return PLAIN_KIND_OF_ID
    return heading


def _word(heading: str) -> str:
    """Puts a heading into the form that the patterns above are written for."""
    plain = unicodedata.normalize("NFKD", heading.replace("#", "no"))
    letters = "".join(filter(str.isalnum, plain)).casefold()
    return _LEADING_STUDENT.sub("", letters)


def _columns(words: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """Lists the columns whose heading fits a pattern, in the order of the patterns."""
    columns = []
    for pattern in patterns:
        columns += [j for j, word in enumerate(words) if re.fullmatch(pattern, word)]
    return columns
