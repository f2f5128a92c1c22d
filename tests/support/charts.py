"""Reads a workbook's charts as a person would: by their titles, and against their axes' labels."""

import datetime as dt
import math
from functools import partial

from openpyxl.utils import rows_from_range


def stored(sheet):
    """Gives the stored value at an address, for a sheet that was read with its stored results."""
    return lambda address: sheet[address].value


def recalculated(book, title):
    """The same for a sheet of a workbook that is open in an engine."""
    return partial(book.get, title)


class Drawn:
    """An openpyxl chart, whose cells are read with `value_at`."""

    def __init__(self, chart, value_at):
        self.chart, self.value_at = chart, value_at

    def titles(self):
        """Those of the chart, the x axis and the y axis. In Calc, a label may stand for each."""
        native = self.chart.title, self.chart.x_axis.title, self.chart.y_axis.title
        texts = []
        for title, side in zip(native, "tbl", strict=True):
            if title is None:
                (label,) = (s for s in self._labels(side) if len(self._cells(s.xVal.numRef.f)) == 1)
                texts.append(self._name(label))
            elif title.tx.strRef:
                texts.append(self._cells(title.tx.strRef.f)[0])
            else:
                texts.append("".join(run.t for run in title.tx.rich.p[0].r))
        return texts

    def ticks(self, axis):
        """The place of each label on the axis "x" or "y", by its text."""
        places = {}
        for series in self._labels({"x": "b", "y": "l"}[axis]):
            ends = self._cells((series.xVal if axis == "x" else series.yVal).numRef.f)
            if len(ends) == 2 and self._name(series):
                places[self._name(series)] = ends[0]
        return places

    def key(self):
        """The colour of each name in the key."""
        colours = {}
        for series in self._labels("r"):
            if self._name(series):
                font = series.dLbls.txPr.p[0].pPr.defRPr
                colours[self._name(series).split()[-1]] = "#" + font.solidFill.srgbClr
        return colours

    def curve(self, name):
        return next(s for s in self.chart.series if not s.dLbls and self._name(s) == name)

    def points(self, name, rows):
        """The x and y that are read off the axes for the points in a curve's first rows."""
        series = self.curve(name)
        places = (self._cells(cells.numRef.f, rows) for cells in (series.xVal, series.yVal))
        is_log = "log scale" in self.titles()[2]
        across, up = _ruler(self.ticks("x"), False), _ruler(self.ticks("y"), is_log)
        pairs = zip(*places, strict=True)
        return [(across(x), up(y)) for x, y in pairs if _is_number(x) and _is_number(y)]

    def _labels(self, side):
        """`side` is t, b, l or r. A label stands to the right unless the file says otherwise."""
        return [s for s in self.chart.series if s.dLbls and (s.dLbls.dLblPos or "r") == side]

    def _name(self, series):
        text = series.tx.v or self._cells(series.tx.strRef.f)[0] or ""
        return " ".join(text.split())

    def _cells(self, reference, rows=None):
        area = reference.rpartition("!")[2].replace("$", "")
        return [self.value_at(address) for (address,) in list(rows_from_range(area))[:rows]]


def _is_number(value):
    return isinstance(value, int | float)


def _ruler(ticks, is_log):
    """Turns a place into a value, from the first and last label. Those between must agree."""
    scale = math.log10 if is_log else float
    marks = [(place, scale(_number(text))) for text, place in ticks.items()]
    (first_place, first), (last_place, last) = marks[0], marks[-1]

    def level(place):
        return first + (last - first) * (place - first_place) / (last_place - first_place)

    for place, value in marks:
        assert math.isclose(level(place), value, abs_tol=1e-6 * (last - first))
    return (lambda place: 10 ** level(place)) if is_log else level


def _number(label):
    if " " in label:
        return (dt.datetime.strptime(label, "%d %b %Y") - dt.datetime(1899, 12, 30)).days
    return float(label.replace(",", ""))
