"""A survey's points at their own heights, over its terrain."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..errors import MagqgisError, counted
from ..fields.columns import nearest_nodes
from ..geodesy import meshing, projection
from ..geodesy.frame import scaled
from ..grid import Grid, GridMetadata, Mesh
from ..grids.gridding import placement
from ..grids.gridding.smooth_surface import SmoothSurface
from ..grids.gridding.spline import spline_in_tension
from ..progress import Progress
from ..survey import Survey
from ..track.tie_check import disagreeing_ties
from .grid_noise import data_noise
from .observations import observe_lines
from .site import Site, SiteSettings

# These values are chosen, not derived, unless a comment gives their source.

_CELLS_PER_SPACING = 2  # by default; the lines say nothing of finer cells
_MOST_GROUND_NODES = 1000  # along a side of the ground that is taken from the flight surface
_NEAREST = 0.5  # of CLEARANCE; that ground is lowered where a sensor would be nearer to it


class LineSite(Site):
    """`fields` name the value, the altitude and the uncertainty. None is the usual one."""

    def __init__(
        self,
        survey: Survey,
        terrain: Grid | None,
        fields: tuple[str | None, str | None, str | None],
        settings: SiteSettings,
        progress: Progress,
    ) -> None:
        self.survey, (field, altitude_field, uncertainty_field) = survey, fields
        own = self._terrain_of(terrain, settings)
        altitudes = survey.numbers(altitude_field) if altitude_field else survey.z
        is_draped = settings.clearance and (own is not None or not np.isfinite(altitudes).any())
        if is_draped:
            survey, altitude_field = replace(survey, z=np.zeros(len(survey))), None
        self.data = data = observe_lines(survey, field, altitude_field, progress.held())
        ground = None if own is None else self._sampled(own)
        if is_draped:
            data.points[:, 2] = (settings.clearance or 0) + (0 if ground is None else ground)
        if own is None:
            own = self._under_sensor(settings.clearance or 0, progress.held())
        self._settle(own, self._sampled(own) if ground is None else ground, settings, progress)
        given = data.places, data.values, data.spacing.typical, data.metadata.unit
        ties = disagreeing_ties(survey, data.rows, *given, progress.held(), data.points[:, 2])
        self.is_trusted, self.uncertainties = (
            ~ties,
            self._uncertainties(uncertainty_field, progress),
        )

    def _sampled(self, terrain: Grid) -> np.ndarray:
        """Bilinear, out to the edges of the raster's cells."""
        mesh = terrain.mesh
        x, y = self.data.frame.unproject(*self.data.places, terrain.crs)
        if projection.describe(terrain.crs).is_geographic:
            x = projection.wrap_longitudes(x, (mesh.west + mesh.east) / 2)
        places = np.array([(y - mesh.south) / mesh.step_north, (x - mesh.west) / mesh.step_east])
        middles = (np.array(mesh.shape)[:, None] - 1) / 2
        is_inside = (np.abs(places - middles) <= middles + 0.5).all(axis=0)
        ground = ndimage.map_coordinates(terrain.values, places, order=1, mode="nearest")
        is_bare = ~is_inside | np.isnan(ground)
        if is_bare.any():
            first = self.data.frame.name_place(self.data.points[is_bare][0])
            raise MagqgisError(
                f"TERRAIN doesn't cover {self.survey.name} at {counted(is_bare.sum(), 'point')}; "
                f"the first is at {first}. Choose a larger raster, or fill its gaps."
            )
        return np.asarray(ground)

    def _under_sensor(self, clearance: float, progress: Progress) -> Grid:
        """The smoothed flight surface, so that lines at different heights make no furrows."""
        data = self.data
        step = max(data.spacing.typical / _CELLS_PER_SPACING, data.size / _MOST_GROUND_NODES)
        mesh = meshing.covering_mesh(placement.bounds(*data.places), step)
        flight = SmoothSurface(data.points, data.spacing.typical, progress)
        lowering = np.zeros(mesh.shape)
        dips = flight.at(*data.places) - data.points[:, 2] - (1 - _NEAREST) * clearance
        np.maximum.at(lowering, nearest_nodes(mesh, data.points), dips)
        lowering = ndimage.uniform_filter(ndimage.maximum_filter(lowering, 5), 3)
        own = scaled(mesh, 1 / data.frame.scale)
        return Grid(flight.on(mesh) - clearance - lowering, own, data.frame.crs)

    def _uncertainties(self, field: str | None, progress: Progress) -> np.ndarray | None:
        name = field or "uncertainty"
        if not field and self.survey.known(name) is None:
            return None
        sizes = self.survey.numbers(name)[self.data.rows]
        is_bad, is_empty = (sizes <= 0) | np.isinf(sizes), np.isnan(sizes)
        if is_bad.any() or is_empty.all():
            first = (is_bad if is_bad.any() else is_empty).argmax()
            raise MagqgisError(
                f"{self.survey.name}: the field '{name}' is {sizes[first]:g} at point "
                f"{self.data.rows[first] + 1}. An uncertainty is a positive number of nT. Mend it, "
                "or choose another UNCERTAINTY_FIELD."
            )
        if is_empty.any():
            progress.warn(
                f"The field '{name}' is empty at {counted(is_empty.sum(), 'point')}, which get its "
                "median."
            )
        progress.info(f"The points are weighted by the uncertainties in '{name}'.")
        return np.where(is_empty, np.nanmedian(sizes), sizes)

    def _own_mesh(self) -> Mesh:
        step = meshing.round_cell_size(self.data.spacing.typical / _CELLS_PER_SPACING)
        return meshing.covering_mesh(placement.bounds(*self.data.places), step)

    def noise(self) -> tuple[float, str]:
        return data_noise(self.data.values, self.data.points, self.data.values)

    def covered(self, mesh: Mesh) -> np.ndarray:
        is_bare = np.ones(mesh.shape, bool)
        is_bare[nearest_nodes(mesh, self.data.points)] = False
        distances = ndimage.distance_transform_edt(is_bare, (mesh.step_north, mesh.step_east))
        return np.asarray(distances <= placement.default_radius(self.data.spacing, 0))

    def as_grid(self, values: np.ndarray, mesh: Mesh, metadata: GridMetadata) -> Grid:
        # A point may lie in the outer half of a cell on the rim.
        corners = (mesh.west, mesh.south, -math.inf), (mesh.east, mesh.north, math.inf)
        east, north, up = np.clip(self.data.points[self.is_trusted], *corners).T
        given = [values[self.is_trusted], up]
        bands = spline_in_tension(east, north, given, mesh, progress=self._progress)
        own, altitude = np.where(self.covered(mesh), bands, np.nan)
        frame = self.data.frame
        return Grid(own, scaled(mesh, 1 / frame.scale), frame.crs, altitude, metadata)

    def with_fit(self, predicted: np.ndarray) -> Survey:
        columns = {"model": predicted, "residual": self.data.values - predicted}
        return self.survey.with_columns(
            {name: self.data.in_rows(own, len(self.survey)) for name, own in columns.items()}
        )
