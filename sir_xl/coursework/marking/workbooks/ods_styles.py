"""The styles of an .ods file, as far as they bear on an answer: its colour and number format.

The elements are those of OpenDocument 1.3, part 3, chapter 16.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

_MOST_DECIMALS = 20
# A style may name itself as its own ancestor.
_MOST_ANCESTORS = 20
_DATE_FORMAT = "yyyy-mm-dd"


class CellFormat(NamedTuple):
    """How a cell is shown. `colour` is as #RRGGBB, and `number_format` as an .xlsx spells it."""

    colour: str
    number_format: str
    is_date: bool


@dataclass
class _CellStyle:
    """Whatever is empty is inherited from the parent."""

    parent: str
    number_style: str
    colour: str = ""


class Styles:
    """Collects the styles as their elements are met, and then says how a cell looks."""

    def __init__(self) -> None:
        self._cell_styles: dict[str, _CellStyle] = {}
        self._number_formats: dict[str, str] = {}
        self._formats: dict[str, CellFormat] = {}
        # The names of the last styles that were begun, which the elements inside them describe.
        self._cell_style = self._percentage_style = ""

    def add(self, element: str, parent: str, attributes: Mapping[str, str]) -> None:
        """Takes note of an element, if it is part of a style."""
        name = attributes.get("style:name", "")
        if element == "style:style":
            self._cell_style = name if attributes.get("style:family") == "table-cell" else ""
            if self._cell_style:
                self._cell_styles[name] = _CellStyle(
                    attributes.get("style:parent-style-name", ""),
                    attributes.get("style:data-style-name", ""),
                )
        elif element == "style:table-cell-properties" and parent == "style:style":
            if self._cell_style:
                colour = attributes.get("fo:background-color", "")
                self._cell_styles[self._cell_style].colour = colour
        elif element in ("number:date-style", "number:time-style"):
            self._number_formats[name] = _DATE_FORMAT
        elif element == "number:percentage-style":
            self._percentage_style = name
            self._number_formats[name] = "0%"
        elif element == "number:number" and parent == "number:percentage-style":
            decimals = min(int(attributes.get("number:decimal-places", 0)), _MOST_DECIMALS)
            if decimals > 0:
                self._number_formats[self._percentage_style] = f"0.{'0' * decimals}%"

    def format_of(self, name: str) -> CellFormat:
        """How a cell with the style of this name is shown."""
        if name not in self._formats:
            colour, number_style, ancestor = "", "", name
            for _ in range(_MOST_ANCESTORS):
                style = self._cell_styles.get(ancestor)
                if style is None:
                    break
                colour = colour or style.colour
                number_style = number_style or style.number_style
                ancestor = style.parent
            number_format = self._number_formats.get(number_style, "General")
            self._formats[name] = CellFormat(colour, number_format, number_format == _DATE_FORMAT)
        return self._formats[name]
