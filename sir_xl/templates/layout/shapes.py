"""Writes a diagram as native shapes.

XlsxWriter has no arrows, so a text box holds the place and is swapped in the saved file.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import count, pairwise
from xml.sax.saxutils import escape, quoteattr

from sir_xl.hosts.files import unzip_parts
from sir_xl.templates.layout.diagram import BOX_HEIGHT, BOX_WIDTH, LABEL_HEIGHT, Diagram, Point
from sir_xl.templates.layout.styles import COLOURS, INK

_EMU_PER_PIXEL = 9525
_TEXT_BOX = re.compile(r"<xdr:sp .*?</xdr:sp>", re.DOTALL)
_PLACE = re.compile(r'<a:off x="(\d+)" y="(\d+)"/>')
_ID = re.compile(r'<xdr:cNvPr id="(\d+)"')


def with_diagrams(workbook: bytes, diagrams: Mapping[str, Diagram]) -> dict[str, bytes]:
    """The parts of the file. `diagrams` are by the text of the box that each replaces."""
    parts = unzip_parts(workbook)
    for name in (name for name in parts if name.startswith("xl/drawings/drawing")):
        parts[name] = _swap_boxes(parts[name].decode(), diagrams).encode()
    return parts


def _swap_boxes(drawing: str, diagrams: Mapping[str, Diagram]) -> str:
    """A drawing is one sheet's charts and shapes, and no two of them may share an id."""
    ids = count(max(map(int, _ID.findall(drawing)), default=0) + 1)

    def swapped(box: re.Match[str]) -> str:
        (text,), (place,) = re.findall(r"<a:t>(.*)</a:t>", box[0]), _PLACE.findall(box[0])
        return _group(ids, diagrams[text], *(int(emu) / _EMU_PER_PIXEL for emu in place))

    return _TEXT_BOX.sub(swapped, drawing)


def _group(ids: Iterator[int], diagram: Diagram, x: float, y: float) -> str:
    left, top, width, height = diagram.bounds

    def placed(spot: Point) -> Point:
        return spot[0] - left + x, spot[1] - top + y

    frame = _frame((x, y), width, height)
    inner = frame.replace("a:off", "a:chOff").replace("a:ext", "a:chExt")
    about = quoteattr(f"Flows between the compartments {', '.join(diagram.boxes)}")
    shapes = [
        f'<xdr:nvGrpSpPr><xdr:cNvPr id="{next(ids)}" name="Diagram" descr={about}/>'
        f"<xdr:cNvGrpSpPr/></xdr:nvGrpSpPr><xdr:grpSpPr><a:xfrm>{frame}{inner}</a:xfrm>"
        "</xdr:grpSpPr>"
    ]
    for name, centre in diagram.boxes.items():
        colour = COLOURS.get(name, INK)
        look = f'{_fill("#FFFFFF")}<a:ln w="22225">{_fill(colour)}</a:ln>'
        shapes.append(
            _box(ids, name, placed(centre), BOX_WIDTH, BOX_HEIGHT, look, 'sz="1100" b="1"')
        )
    for label in diagram.labels:
        size, look = (label.width, LABEL_HEIGHT), "<a:noFill/><a:ln><a:noFill/></a:ln>"
        shapes.append(_box(ids, label.text, placed(label.centre), *size, look, 'sz="900"'))
    for arrow in diagram.arrows:
        shapes += [_line(ids, placed(a), placed(b), b == arrow[-1]) for a, b in pairwise(arrow)]
    return f"<xdr:grpSp>{''.join(shapes)}</xdr:grpSp>"


def _box(
    ids: Iterator[int], text: str, centre: Point, width: float, height: float, look: str, font: str
) -> str:
    frame = _frame((centre[0] - width / 2, centre[1] - height / 2), width, height)
    return (
        f'<xdr:sp macro="" textlink=""><xdr:nvSpPr><xdr:cNvPr id="{next(ids)}" '
        f"name={quoteattr(text)}/><xdr:cNvSpPr/></xdr:nvSpPr><xdr:spPr><a:xfrm>{frame}</a:xfrm>"
        f'<a:prstGeom prst="rect"><a:avLst/></a:prstGeom>{look}</xdr:spPr><xdr:txBody>'
        '<a:bodyPr wrap="square" lIns="0" tIns="0" rIns="0" bIns="0" anchor="ctr"/><a:lstStyle/>'
        f'<a:p><a:pPr algn="ctr"/><a:r><a:rPr lang="en-US" {font}>{_fill(INK)}'
        f'<a:latin typeface="Calibri"/></a:rPr><a:t>{escape(text)}</a:t></a:r></a:p>'
        "</xdr:txBody></xdr:sp>"
    )


def _line(ids: Iterator[int], start: Point, end: Point, has_head: bool) -> str:
    across, down = end[0] - start[0], end[1] - start[1]
    frame = _frame(min(start, end), abs(across), abs(down))
    flips = ' flipH="1"' * (across < 0) + ' flipV="1"' * (down < 0)
    head = '<a:tailEnd type="triangle"/>' * has_head
    return (
        f'<xdr:cxnSp macro=""><xdr:nvCxnSpPr><xdr:cNvPr id="{next(ids)}" name="Flow"/>'
        f"<xdr:cNvCxnSpPr/></xdr:nvCxnSpPr><xdr:spPr><a:xfrm{flips}>{frame}</a:xfrm>"
        '<a:prstGeom prst="line"><a:avLst/></a:prstGeom>'
        f'<a:ln w="15875">{_fill(INK)}{head}</a:ln></xdr:spPr></xdr:cxnSp>'
    )


def _frame(corner: Point, width: float, height: float) -> str:
    x, y, cx, cy = (round(pixels * _EMU_PER_PIXEL) for pixels in (*corner, width, height))
    return f'<a:off x="{x}" y="{y}"/><a:ext cx="{cx}" cy="{cy}"/>'


def _fill(colour: str) -> str:
    return f'<a:solidFill><a:srgbClr val="{colour[1:]}"/></a:solidFill>'
