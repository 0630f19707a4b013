"""The map itself, with its coordinates and its graticule."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLineSymbol,
    QgsPrintLayout,
    QgsRectangle,
    QgsTextFormat,
)

from ....core.geodesy import projection
from ....core.maps.content import MapContent
from ....core.maps.paper import graticule_step, round_up
from .items import font

_Grid = QgsLayoutItemMapGrid
_Side = _Grid.BorderSide
_APART = 24  # millimetres on A4, at least, between two coordinates
_CLEAR = 6  # from a corner, within which two coordinates would touch


def text_format(millimetres: float) -> QgsTextFormat:
    return QgsTextFormat.fromQFont(font(millimetres))


def add_map(layout: QgsPrintLayout, content: MapContent, has_graticule: bool) -> QgsLayoutItemMap:
    """The CRS's own coordinates stand at the left and the bottom, and degrees opposite."""
    (left, top, width, height), size, box = content.sheet.frame, content.sheet.size, content.extent
    item = QgsLayoutItemMap(layout)
    item.setId("Map")
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(left, top))
    item.attemptResize(QgsLayoutSize(width, height))
    item.setCrs(layout.project().crs())
    item.setExtent(QgsRectangle(box.west, box.south, box.east, box.north))
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25 * size))
    layout.setReferenceMap(item)
    apart = min(_APART * size, 0.7 * min(width, height))
    step = round_up(apart * (box.east - box.west) / width, (1, 2, 2.5, 5, 10))
    own = _grid(item, "Coordinates", (step, step), (_Side.Left, _Side.Bottom), size)
    own.setStyle(_Grid.GridStyle.FrameAnnotationsOnly)
    own.setAnnotationPrecision(len(f"{step:.10g}".partition(".")[2]))
    clear = _CLEAR * size * (box.east - box.west) / width
    if max(_off(box.west, step), _off(box.south, step)) < clear:
        _skip(own, box.south, step, f"round(@grid_number, {own.annotationPrecision()})")
    datum = projection.describe(content.crs).datum_crs
    if datum and has_graticule:
        longitude, latitude = projection.transform(
            *projection.sample_points(box, 3), content.crs, datum
        )
        spans = np.ptp(projection.unwrap_longitudes(longitude)) / width, np.ptp(latitude) / height
        steps = graticule_step(1.2 * apart * spans[0]), graticule_step(1.2 * apart * spans[1])
        degrees = _grid(item, "Graticule", steps, (_Side.Right, _Side.Top), size)
        degrees.setCrs(QgsCoordinateReferenceSystem.fromWkt(datum))
        degrees.setLineSymbol(
            QgsLineSymbol.createSimple({"color": "0,50,120,120", "width": "0.08"})
        )
        formats, finest = _Grid.AnnotationFormat, 3600 * min(steps)
        degrees.setAnnotationFormat(
            formats.DegreeMinutePadded if finest >= 60 else formats.DegreeMinuteSecondPadded
        )
        if finest >= 3600:
            degrees.setAnnotationFormat(formats.DecimalWithSuffix)
        degrees.setAnnotationPrecision(int(finest < 1))
        corner = projection.transform(
            np.array([box.east]), np.array([box.north]), content.crs, datum
        )
        if all(
            _off(-at[0], step) < _CLEAR * size * span
            for at, step, span in zip(corner, steps, spans)
        ):
            function = "to_dm" if finest >= 60 else "to_dms"
            written = f"{function}(@grid_number, @grid_axis, {int(finest < 1)}, 'aligned')"
            _skip(degrees, corner[1][0], steps[1], written)
    return item


def _off(edge: float, step: float) -> float:
    """How far above `edge` the first line of a grid lies."""
    return float(-edge % step)


def _skip(grid: QgsLayoutItemMapGrid, edge: float, step: float, written: str) -> None:
    """Leave out the y next to `edge`, which would run into the x in the same corner."""
    grid.setAnnotationFormat(_Grid.AnnotationFormat.CustomFormat)
    grid.setAnnotationExpression(
        f"if(@grid_axis = 'y' AND abs(@grid_number - {edge:.12g}) < {step / 2:.6g}, '', {written})"
    )


def _grid(
    item: QgsLayoutItemMap,
    name: str,
    steps: tuple[float, float],
    sides: tuple[object, object],
    size: float,
) -> QgsLayoutItemMapGrid:
    """`sides` are the upright one for y, and the level one for x."""
    grid, modes = _Grid(name, item), _Grid.DisplayMode
    item.grids().addGrid(grid)
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    grid.setFrameStyle(_Grid.FrameStyle.ExteriorTicks)
    grid.setFrameWidth(1.2 * size)
    grid.setFramePenSize(0.15 * size)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(2.2 * size))
    grid.setAnnotationFrameDistance(0.8 * size)
    for side in _Side.Left, _Side.Right, _Side.Top, _Side.Bottom:
        shown = {sides[0]: modes.LatitudeOnly, sides[1]: modes.LongitudeOnly}.get(
            side, modes.HideAll
        )
        grid.setAnnotationDisplay(shown, side)
        grid.setFrameDivisions(shown, side)
    grid.setAnnotationDirection(_Grid.AnnotationDirection.Vertical, sides[0])
    return grid
