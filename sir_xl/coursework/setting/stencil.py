"""Makes one student's workbook from another's, by changing only its numbers and texts.

Students' workbooks nearly always have the same cells and formulas, and the trial of their inputs
has already worked out every value. Filling those in is many times quicker than building again.

An .xlsx file is a ZIP of XML parts. A sheet's part holds its numbers, and becomes a format string
with a gap for each. Texts are in one part that all sheets share, where each old text is swapped
for its new one. If anything else differs, the stencil declines, and the workbook is built afresh.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.hosts.files import unzip_parts, zip_parts
from sir_xl.templates.layout.sheet import TrialSheet

# The cells' texts, and the file's properties, which have its title.
_PARTS_WITH_TEXTS = ("xl/sharedStrings.xml", "docProps/core.xml")
# A cell with a value. `start` is all that comes before the value. A number has no `type`.
_CELL = re.compile(
    r'(?P<start><c r="(?P<address>\w+)"[^>/]*?(?: t="(?P<type>\w+)")?(?: cm="1")?>'
    r"(?:<f[^<]*</f>)?<v>)[^<]*"
)
_SHARED_TEXT_TYPE = "s"
_GAP_FOR_NUMBER = "%.12G"
_ELEMENT_TEXT = re.compile(r"(?<=>)[^<]+(?=</(?:t|dc:title)>)")


class Stencil:
    """A finished workbook, taken apart to be filled in. `trials` are its sheets after Start."""

    def __init__(self, workbook: bytes, title: str, trials: Sequence[TrialSheet]) -> None:
        parts = unzip_parts(workbook)
        self._title = title
        self._sheets = {}
        for number, trial in enumerate(trials, 2):  # Start is sheet 1
            name = f"xl/worksheets/sheet{number}.xml"
            self._sheets[name] = _SheetStencil(parts.pop(name).decode(), trial)
        self._parts_with_texts = {name: parts.pop(name).decode() for name in _PARTS_WITH_TEXTS}
        self._unchanged_parts = zip_parts(parts)  # packed once, for the whole class

    def filled(self, title: str, trials: Sequence[TrialSheet]) -> bytes | None:
        """Returns the workbook for other trials, or None if more differs than it can change."""
        parts = {}
        new_by_old = {self._title: title}
        for (name, sheet), trial in zip(self._sheets.items(), trials, strict=True):
            if not sheet.fits(trial):
                return None
            parts[name] = sheet.filled(trial)
            for old, new in sheet.old_and_new_texts(trial):
                # Cells with the same text share one copy of it, so they must change alike.
                if new_by_old.setdefault(old, new) != new:
                    return None
        swaps = {}
        for old, new in new_by_old.items():
            if old == new:
                continue
            if not (_is_plain(old) and _is_plain(new)):
                return None
            swaps[escape(old)] = escape(new)
        for name, xml in self._parts_with_texts.items():
            parts[name] = _swapped(xml, swaps)
        return zip_parts(parts, self._unchanged_parts)


class _SheetStencil:
    """One sheet's XML, with a gap for each number.

    A "place" is an index into a trial's `values`. Each holds a number, a shared text, or something
    else, such as a formula's text result, which the stencil cannot change.
    """

    def __init__(self, xml: str, trial: TrialSheet) -> None:
        self._layout = trial.layout
        self._values = trial.values
        self._number_places: list[int] = []  # in the order of the gaps
        self._text_places: list[int] = []
        places = _places_by_address(trial)

        def with_gap(cell: re.Match[str]) -> str:
            place = places.get(cell["address"])
            if place is not None and _is_number(trial.values[place]):
                self._number_places.append(place)
                return cell["start"] + _GAP_FOR_NUMBER
            if place is not None and cell["type"] == _SHARED_TEXT_TYPE:
                self._text_places.append(place)
            return cell[0]

        self._xml = _CELL.sub(with_gap, xml.replace("%", "%%"))
        changeable = {*self._number_places, *self._text_places}
        self._fixed_places = sorted(set(places.values()) - changeable)

    def fits(self, trial: TrialSheet) -> bool:
        values = trial.values
        return (
            trial.layout == self._layout
            and all(values[k] == self._values[k] for k in self._fixed_places)
            and all(isinstance(values[k], str) for k in self._text_places)
            and all(_is_number(values[k]) for k in self._number_places)
        )

    def filled(self, trial: TrialSheet) -> str:
        return self._xml % tuple(trial.values[k] for k in self._number_places)

    def old_and_new_texts(self, trial: TrialSheet) -> list[tuple[str, str]]:
        return [(self._values[k], trial.values[k]) for k in self._text_places]


def _places_by_address(trial: TrialSheet) -> dict[str, int]:
    """Returns where each cell's value is in the trial's list. A cell written twice has the last."""
    addresses = []
    for top, column, height, _ in trial.layout:
        addresses += [xl_rowcol_to_cell(top + k, column) for k in range(height)]
    return {address: place for place, address in enumerate(addresses)}


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or type(value) is int  # and not a bool


def _is_plain(text: str) -> bool:
    """Says whether XlsxWriter stores it with no more than XML's own escapes."""
    is_coded = text.startswith("<r>") or re.search(r"_x[0-9a-fA-F]{4}_", text)
    return bool(text) and text.isprintable() and text == text.strip() and not is_coded


def _swapped(xml: str, swaps: Mapping[str, str]) -> str:
    return _ELEMENT_TEXT.sub(lambda text: swaps.get(text[0], text[0]), xml)
