"""Makes one student's workbook from another's, by changing only its numbers and texts.

Students' workbooks nearly always have the same cells and formulas, and the trial of their inputs
has already worked out every value. Filling those in is many times quicker than building again.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.hosts.files import unzip_parts, zip_parts
from sir_xl.templates.layout.sheet import TrialSheet

_TEXTS, _PROPERTIES = "xl/sharedStrings.xml", "docProps/core.xml"
# A cell with a value: all that comes before the value, the address, and the type if not a number.
_CELL = re.compile(r'(<c r="(\w+)"[^>/]*?(?: t="(\w+)")?(?: cm="1")?>(?:<f[^<]*</f>)?<v>)[^<]*')
_SHARED_TEXT = "s"
_ELEMENT_TEXT = re.compile(r"(?<=>)[^<]+(?=</(?:t|dc:title)>)")


class Stencil:
    """`trials` are those of the workbook's sheets after Start."""

    def __init__(self, workbook: bytes, title: str, trials: Sequence[TrialSheet]) -> None:
        parts = unzip_parts(workbook)
        names = [f"xl/worksheets/sheet{k}.xml" for k in range(2, len(trials) + 2)]
        self._sheets = {
            name: _SheetStencil(parts.pop(name).decode(), trial)
            for name, trial in zip(names, trials, strict=True)
        }
        self._title = title
        self._worded = {name: parts.pop(name).decode() for name in (_TEXTS, _PROPERTIES)}
        self._unchanged = zip_parts(parts)

    def filled(self, title: str, trials: Sequence[TrialSheet]) -> bytes | None:
        """None if more differs than this can change."""
        parts, texts = {}, {self._title: title}
        for (name, sheet), trial in zip(self._sheets.items(), trials, strict=True):
            if not sheet.fits(trial):
                return None
            parts[name] = sheet.filled(trial)
            # Cells with the same text share one copy of it, so they must change alike.
            if any(texts.setdefault(old, new) != new for old, new in sheet.texts(trial)):
                return None
        changed = {old: new for old, new in texts.items() if old != new}
        if not all(map(_is_plain, (*changed, *changed.values()))):
            return None
        swaps = {escape(old): escape(new) for old, new in changed.items()}
        parts |= {name: _swapped(xml, swaps) for name, xml in self._worded.items()}
        return zip_parts(parts, self._unchanged)


class _SheetStencil:
    """It sorts a trial's values, by their places in its list, into numbers, texts and the rest."""

    def __init__(self, xml: str, trial: TrialSheet) -> None:
        self._layout, self._values = trial.layout, trial.values
        addresses = (
            xl_rowcol_to_cell(top + k, column)
            for top, column, height, _ in trial.layout
            for k in range(height)
        )
        places = {address: place for place, address in enumerate(addresses)}
        self._numbers: list[int] = []
        self._texts: list[int] = []

        def with_gap(cell: re.Match[str]) -> str:
            place = places.get(cell[2])
            if place is not None and _is_number(trial.values[place]):
                self._numbers.append(place)
                return f"{cell[1]}%.12G"
            if place is not None and cell[3] == _SHARED_TEXT:
                self._texts.append(place)
            return cell[0]

        self._xml = _CELL.sub(with_gap, xml.replace("%", "%%"))
        self._rest = sorted(set(places.values()) - {*self._numbers, *self._texts})

    def fits(self, trial: TrialSheet) -> bool:
        values = trial.values
        return (
            trial.layout == self._layout
            and all(values[k] == self._values[k] for k in self._rest)
            and all(isinstance(values[k], str) for k in self._texts)
            and all(_is_number(values[k]) for k in self._numbers)
        )

    def filled(self, trial: TrialSheet) -> str:
        return self._xml % tuple(trial.values[k] for k in self._numbers)

    def texts(self, trial: TrialSheet) -> list[tuple[str, str]]:
        return [(self._values[k], trial.values[k]) for k in self._texts]


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or type(value) is int


def _is_plain(text: str) -> bool:
    """Whether XlsxWriter stores it with no more than XML's own escapes."""
    is_coded = text.startswith("<r>") or re.search(r"_x[0-9a-fA-F]{4}_", text)
    return bool(text) and text.isprintable() and text == text.strip() and not is_coded


def _swapped(xml: str, swaps: Mapping[str, str]) -> str:
    return _ELEMENT_TEXT.sub(lambda text: swaps.get(text[0], text[0]), xml)
