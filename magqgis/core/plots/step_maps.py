"""Small maps of a survey before and after a step, on one colour scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ..colours import DIVERGING, SPECTRAL
from ..geodesy import projection
from ..geodesy.resampling import resample
from ..grid import Grid
from ..grids.gridding.line_gridding import grid_lines
from ..progress import Progress
from ..survey import Survey
from ..track.kinds import tie_mask
from .preview import shading

# These values are chosen, not derived, unless a comment gives their source.
_MOST_NODES = 400  # Along a side, which is about what a small map can show.
_MOST_POINTS = 250_000  # More than one for each node.
_CLASSES = 48  # Of colour, each with an equal share of the map.
_TICKS = 7


class StepMaps:
    """All lie on the same nodes, and have the gaps of the final `grid`."""

    def __init__(self, survey: Survey, grid: Grid, progress: Progress) -> None:
        self._grid, self._name = grid, survey.value_field()
        self._progress = replace(progress, info=lambda text: None, warn=lambda text: None)
        self._cell = grid.mesh.step_east * max(max(grid.mesh.shape) / _MOST_NODES, 1)
        self._last: tuple[Survey, np.ndarray] | None = None

    def final(self) -> Figure:
        figure, (axes,) = self._figure(1)
        every = max(self._grid.mesh.shape) // (3 * _MOST_NODES) + 1
        values = self._grid.values[::every, ::every]
        self._draw_shaded(figure, [axes], [values], f"{self._name} (nT)")
        return figure

    def compared(self, before: Survey, after: Survey) -> Figure:
        """Their field `value` is drawn."""
        first, second = (each - np.nanmedian(each) for each in map(self._gridded, (before, after)))
        figure, panels = self._figure(3)
        self._draw_shaded(figure, panels[:2], [first, second], "nT")
        change = first - second
        limit = float(np.nanpercentile(np.abs(change), 99)) or float(np.nanmax(np.abs(change))) or 1
        colours = LinearSegmentedColormap.from_list("change", DIVERGING)
        scale = ScalarMappable(Normalize(-limit, limit), colours)
        self._show(panels[2], scale.to_rgba(np.ma.masked_invalid(change[::-1])))
        figure.colorbar(scale, ax=panels[2], label="nT", shrink=0.8)
        for axes, title in zip(panels, ("Before", "After", "Taken off")):
            axes.set(title=title, xticks=[], yticks=[])
        return figure

    def _gridded(self, survey: Survey) -> np.ndarray:
        last = self._last
        if last and last[0].x is survey.x and last[0].columns["value"] is survey.columns["value"]:
            return last[1]
        is_tie = tie_mask(survey)
        rows = np.flatnonzero(~is_tie) if is_tie.mean() < 0.5 else np.arange(len(survey))
        points = replace(survey, z=survey.x * np.nan).take(rows[:: len(rows) // _MOST_POINTS + 1])
        own = grid_lines(
            points,
            field="value",
            cell_size=self._cell,
            crs=self._grid.crs,
            extent=self._grid.mesh.extent,
            radius=0,
            skip_ties=False,
            progress=self._progress,
        )
        final = resample(replace(self._grid, altitude=None), own.mesh, own.crs, method="nearest")
        self._last = survey, np.where(np.isnan(final.values), np.nan, own.values)
        return self._last[1]

    def _figure(self, count: int) -> tuple[Figure, list[Axes]]:
        mesh = self._grid.mesh
        height = np.clip(8 / count * mesh.rows / mesh.columns + 0.6, 2, 7.5)
        figure = Figure(figsize=(10, height), dpi=120, constrained_layout=True)
        return figure, list(figure.subplots(1, count, squeeze=False)[0])

    def _draw_shaded(
        self, figure: Figure, panels: list[Axes], grids: list[np.ndarray], label: str
    ) -> None:
        known = np.concatenate([each[np.isfinite(each)] for each in grids])
        bounds = np.unique(np.quantile(known, np.linspace(0.002, 0.998, _CLASSES + 1)))
        bounds = bounds if len(bounds) > 2 else bounds[0] + np.arange(-1.0, 2)
        colours = LinearSegmentedColormap.from_list("field", SPECTRAL)
        scale = ScalarMappable(BoundaryNorm(bounds, colours.N), colours)
        for axes, values in zip(panels, grids):
            image = scale.to_rgba(np.ma.masked_invalid(values[::-1]))
            if min(values.shape) > 1:
                image[..., :3] *= shading(values[::-1], like=grids[0][::-1])[..., None]
            self._show(axes, image)
        ticks = bounds[np.linspace(0, len(bounds) - 1, _TICKS).astype(int)]
        digits = max(int(1 - np.log10(np.ptp(bounds) / _CLASSES / 2)), 0)
        figure.colorbar(
            scale, ax=panels, label=label, ticks=ticks, format=f"%.{digits}f", shrink=0.8
        )

    def _show(self, axes: Axes, image: np.ndarray) -> None:
        box, facts = self._grid.mesh.extent, projection.describe(self._grid.crs)
        aspect = 1 / np.cos(np.radians(box.south)) if facts.is_geographic else 1
        axes.imshow(image, extent=(box.west, box.east, box.south, box.north), aspect=aspect)
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=4)
