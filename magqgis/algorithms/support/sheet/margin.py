"""What stands around the map: titles, the colour bar, the legend, the scale and north."""

from __future__ import annotations

import cmath
import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF

from ....core.formats.amss.lettering import Caption, Lettering
from ....core.geodesy import projection
from ....core.maps.content import MapContent
from ....core.maps.paper import round_up
from ..versions import set_legend_font
from .frame import text_format
from .items import INK, add_shape, add_text, box, font, group, text_width
from .placing import Places

# Millimetres on A4: the least usual height of the colour bar, and its width with its numbers.
_SHORTEST_BAR, _LEGEND_WIDTH = 45, 20


class Margin:
    """Add the captions first, so that the legend can avoid them."""

    def __init__(
        self, layout: QgsPrintLayout, item: QgsLayoutItemMap, content: MapContent, places: Places
    ) -> None:
        self._places = places
        self._layout, self._map, self._content, self._sheet = layout, item, content, content.sheet
        self._left, self._top, self._width, self._height = content.sheet.frame
        self._size = size = content.sheet.size
        self._small = Lettering("H", 2.3 * size, colour=INK)
        self._column, self._bottom = self._left + self._width + 12 * size, self._top + self._height
        # Where the next thing in the column at the right goes.
        self._next = self._top

    def _fitted(self, text: str, x: float | None, y: float, lettering: Lettering) -> QgsLayoutItem:
        """From `x`. With none, from the map's left edge, or farther left and smaller if long."""
        if x is not None:
            return add_text(self._layout, text, x, y, lettering)
        edge, width = 10 * self._size, text_width(text, lettering)
        room = self._sheet.width - 2 * edge
        shrunk = replace(lettering, size=lettering.size * min(room / (width or 1), 1))
        return add_text(
            self._layout, text, max(min(self._left, edge + room - width), edge), y, shrunk
        )

    def add_titles(self, title: str, subtitle: str, label: str) -> None:
        size, edge = self._size, 5 * self._size
        inside = self._sheet.width - 2 * edge, self._sheet.height - 2 * edge
        border = add_shape(self._layout, box(edge, edge, *inside), None, 0.2 * size)
        border.setId("Border")
        border.setLocked(True)  # or it would take every click meant for the items within
        chosen = self._places.chosen("TITLE_POSITION", self._sheet)
        x, y = None, self._top - (15 if subtitle else 10) * size
        if chosen is not None:
            x, y = chosen.real, chosen.imag
        rows = (
            (title, y, Lettering("HB", 5.2 * size, colour=INK)),
            (subtitle, y + 5.5 * size, replace(self._small, size=3 * size)),
        )
        if self._places.is_shown("TITLE_POSITION"):
            items = [self._fitted(text, x, own, style) for text, own, style in rows if text]
            self._places.add_part("TITLE_POSITION", items)
        if label:
            add_text(
                self._layout,
                label,
                self._sheet.width - 8 * size,
                self._sheet.height - 7 * size,
                self._small,
                1,
            )

    def add_north(self) -> None:
        own, size = self._content.extent, self._size
        bearing = projection.true_north(
            (own.west + own.east) / 2, (own.south + own.north) / 2, self._content.crs
        )
        centre = complex(self._column + 3 * size, self._top + 10 * size)
        turn = size * cmath.exp(1j * math.radians(bearing))
        halves = [
            add_shape(
                self._layout,
                [centre + turn * each for each in (-5.5j, side + 4.5j, 2.5j)],
                fill,
                0.15 * size,
            )
            for side, fill in ((-2.2, "#ffffff"), (2.2, INK))
        ]
        tip = centre - 6.8j * turn
        letter = add_text(
            self._layout, "N", tip.real, tip.imag, Lettering("HB", 3 * size, -bearing, INK), 0.5
        )
        group(self._layout, [*halves, letter], "True north")
        self._next = self._top + 24 * size

    def add_legend(self, layers: Sequence[QgsMapLayer], factor: float, unit: str | None) -> None:
        """The colour bar, `factor` times its usual size, and under it the keys of the `layers`."""
        if not self._places.is_shown("LEGEND_POSITION"):
            return
        size, keys = self._size, 9 * self._size * len(layers)
        top = self._next + 2 * size
        height = factor * min(max(self._bottom - top - keys, _SHORTEST_BAR * size), 130 * size)
        height *= self._content.colours is not None
        chosen = self._places.chosen("LEGEND_POSITION", self._sheet)
        if chosen is None:
            height = self._avoid_captions(top, height, keys, factor)
        else:
            self._column, top = chosen.real, chosen.imag - keys - height
        self._next = top + height + 4 * size if height else top - 2 * size
        self._add_colour_bar(top, height, factor, unit)
        self._add_keys(layers)

    def _avoid_captions(self, top: float, height: float, keys: float, factor: float) -> float:
        """Move the column to their right, or else return a height that ends above them."""
        size = self._size
        width = _LEGEND_WIDTH * size * max(factor, 1)
        area = QRectF(self._column, top - 6 * size, width, height + keys + 6 * size)
        covering = self._places.captions_over(area)
        if not covering:
            return height
        area.moveLeft(max(each.right() for each in covering) + 3 * size)
        if area.right() < self._sheet.width - 5 * size and not self._places.captions_over(area):
            self._column = area.left()
            return height
        shorter = min(each.top() for each in covering) - 4 * size - keys - top
        return shorter if _SHORTEST_BAR * size / 2 < shorter < height else height

    def _add_colour_bar(self, top: float, height: float, factor: float, unit: str | None) -> None:
        scale, grid, size = self._content.colours, self._content.grid, self._size * factor
        if scale is None or grid is None:
            return
        width, small = 6 * size, replace(self._small, size=2.3 * size)
        step = height / len(scale.colours)
        # Each class reaches the foot, so that no white hairline shows between two.
        items = [
            add_shape(
                self._layout,
                box(self._column, top + index * step, width, height - index * step),
                colour,
            )
            for index, colour in enumerate(scale.colours[::-1])
        ]
        items.append(
            add_shape(self._layout, box(self._column, top, width, height), None, 0.15 * size)
        )
        for share, value in scale.ticks:
            x, y = self._column + width, top + (1 - share) * height
            items.append(
                add_shape(self._layout, box(x, y - 0.07 * size, 1.2 * size, 0.14 * size), INK)
            )
            label = f"{value:.7g}".replace("-", "\u2212")
            items.append(add_text(self._layout, label, x + 2 * size, y + 0.8 * size, small))
        if unit := unit or grid.metadata.unit:
            bold = replace(small, font="HB", size=2.8 * size)
            items.append(add_text(self._layout, unit, self._column, top - 2 * size, bold))
        self._places.add_part("LEGEND_POSITION", items)
        group(self._layout, items, "Colour bar")

    def _add_keys(self, layers: Sequence[QgsMapLayer]) -> None:
        if not layers:
            return
        legend, size = QgsLayoutItemLegend(self._layout), self._size
        self._layout.addLayoutItem(legend)
        legend.setLinkedMap(self._map)
        legend.setAutoUpdateModel(False)
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(0)
        root = legend.model().rootGroup()
        root.removeAllChildren()
        for layer in layers:
            # A legend evaluates expressions too, and has no way to escape one.
            rows = textwrap.wrap(layer.name().replace("[%", "[\u200b%"), 16)
            root.addLayer(layer).setCustomProperty("legend/title-label", "\n".join(rows))
        for part in QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel:
            set_legend_font(legend, part, font(self._small.size))
        legend.setSymbolWidth(6 * size)
        legend.setSymbolHeight(3 * size)
        legend.attemptMove(QgsLayoutPoint(self._column, self._next))
        self._places.add_part("LEGEND_POSITION", [legend])

    def add_scale(self) -> None:
        if not self._places.is_shown("SCALE_BAR_POSITION"):
            return
        sheet, size, bar = self._sheet, self._size, QgsLayoutItemScaleBar(self._layout)
        self._layout.addLayoutItem(bar)
        metres = round_up(sheet.scale / 1000 * 9 * size, (1, 2, 2.5, 5, 10))
        is_far, units = metres >= 500, QgsUnitTypes.DistanceUnit
        bar.setStyle("Single Box")
        bar.setLinkedMap(self._map)
        bar.setUnits(units.DistanceKilometers if is_far else units.DistanceMeters)
        bar.setUnitLabel("km" if is_far else "m")
        bar.setUnitsPerSegment(metres / 1000 if is_far else metres)
        bar.setNumberOfSegments(4)
        bar.setNumberOfSegmentsLeft(0)
        bar.setHeight(1.4 * size)
        bar.setLabelBarSpace(size)
        bar.setBoxContentSpace(0)
        bar.setTextFormat(text_format(self._small.size))
        bar.lineSymbol().setWidth(0.15 * size)
        bar.update()
        chosen = self._places.chosen("SCALE_BAR_POSITION", sheet)
        # The bar stands under its numbers, and the first of them overhangs its left end.
        start = complex(self._left, self._bottom + 14 * size) if chosen is None else chosen
        bar.attemptMove(QgsLayoutPoint(start.real - 0.8 * size, start.imag - 5 * size))
        name = projection.describe(self._content.crs).name.replace(
            "unknown", "Projection of the survey"
        )
        rows = [f"Scale 1:{sheet.scale:,.10g} on {sheet.paper.upper()}. {name}."]
        rows += [". ".join(self._content.notes) + "."] * bool(self._content.notes)
        x = None if chosen is None else chosen.real
        texts = [
            self._fitted(text, x, start.imag + (5 + 3.6 * index) * size, self._small)
            for index, text in enumerate(rows)
        ]
        self._places.add_part("SCALE_BAR_POSITION", [bar, *texts])

    def add_captions(self, captions: Sequence[Caption]) -> None:
        for each in captions:
            x, y = self._left + each.east, self._bottom - each.north
            item = add_text(self._layout, each.text, x, y, each.lettering)
            self._places.add_caption(each.text, item)
