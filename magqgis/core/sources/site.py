"""Magnetic data over their terrain, and the columns that stand for the ground."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..errors import MagqgisError, counted, require_positive
from ..fields import columns
from ..fields.columns import Columns
from ..geodesy import meshing, projection
from ..geodesy.directions import dated, field_direction, given_direction
from ..geodesy.frame import elevations, require_values, scaled
from ..geodesy.resampling import resample
from ..grid import Extent, Grid, GridMetadata, Mesh
from ..memory import require_memory
from ..progress import Progress
from ..survey import Survey
from .grid_noise import grid_noise
from .observations import Observations, observe_grid

# These values are chosen, not derived, unless a comment gives their source.

Window = tuple[slice, slice]
# Columns along a cell's side: the most that are tried to make the field exact, and the most that
# the terrain's detail can ask for. The cost grows with their square.
_FINEST_DIVISION, _GREATEST_DIVISION = 5, 15
_WIDEST_COLUMN = 0.7  # clearances, over a coarse raster of the terrain
_AVERAGED_FROM = 1.5  # cells of the terrain; a wider cell gets their mean, not an interpolation
_FEWEST_CELLS = 9  # 3 x 3 is the least that has a cell within its rim
_ROUNDING = 1e-6  # of a cell: what rounding may add to a length
_BYTES_PER_DATUM = 2000.0  # of the operator's weights and the preconditioner, for the estimate


@dataclass(frozen=True)
class SiteSettings:
    """The keywords that all tasks over terrain take: their algorithms' parameters.

    `clearance` is the sensor's height above the terrain, in place of the grid's altitudes.
    """

    clearance: float | None = None
    inclination: float | None = None
    declination: float | None = None
    date: str | None = None
    magnetization_inclination: float | None = None
    magnetization_declination: float | None = None
    margin: float | None = None
    trend: str | None = None
    check_mesh: Callable[[Mesh, str], object] | None = None


class Site(abc.ABC):
    """`directions` are the unit vectors of the field and of the magnetization on the frame.

    `clearance` is the height above the terrain that nine points in ten exceed. Only the points that
    are trusted are fitted, and `uncertainties` are theirs in nT, if those are known.
    """

    data: Observations
    is_trusted: np.ndarray
    uncertainties: np.ndarray | None = None

    @staticmethod
    def _terrain_of(terrain: Grid | None, settings: SiteSettings) -> Grid | None:
        require_positive(clearance=settings.clearance)
        if settings.margin is not None and not 0 <= settings.margin < math.inf:
            raise MagqgisError(f"MARGIN is {settings.margin:g}. Give metres, or leave it empty.")
        if terrain is None and not settings.clearance:
            raise MagqgisError(
                "The ground is unknown. Set TERRAIN, or set CLEARANCE to the sensor's height above "
                "the ground."
            )
        return terrain and Grid(elevations(terrain, "TERRAIN"), terrain.mesh, terrain.crs)

    def _settle(
        self, terrain: Grid, ground: np.ndarray, settings: SiteSettings, progress: Progress
    ) -> None:
        """`ground` is the elevation under each point."""
        self._terrain, self.ground, self._progress = terrain, ground, progress.held()
        above = self.data.points[:, 2] - ground
        _require_above(self.data, above)
        self.clearance = float(np.percentile(above, columns.CLEARANCE_PERCENTILE))
        progress.info(f"The sensor is {above.min():.4g} to {above.max():.4g} m above the terrain.")
        frame, centre, metadata = self.data.frame, self.data.centre, self.data.metadata
        known = dated(metadata, settings.date)
        angles = settings.inclination, settings.declination
        field = field_direction(*angles, known, frame, centre, progress)
        angles = settings.magnetization_inclination, settings.magnetization_declination
        self.magnetization = given_direction(*angles, "MAGNETIZATION_") or field
        self.true_north, self.date = frame.true_north(centre), known.date
        self.directions = field.vector(self.true_north), self.magnetization.vector(self.true_north)
        self.metadata = replace(
            metadata, inclination=field.inclination, declination=field.declination
        )

    @abc.abstractmethod
    def _own_mesh(self) -> Mesh:
        """The finest cells that the data call for, in metres."""

    @abc.abstractmethod
    def noise(self) -> tuple[float, str]:
        """Its standard deviation in nT, and words for where that comes from."""

    @abc.abstractmethod
    def covered(self, mesh: Mesh) -> np.ndarray:
        """Which cells of a mesh in metres lie under the data."""

    @abc.abstractmethod
    def as_grid(self, values: np.ndarray, mesh: Mesh, metadata: GridMetadata) -> Grid:
        """Values at the points. If those are no grid, `mesh` in metres gives the nodes."""

    @abc.abstractmethod
    def with_fit(self, predicted: np.ndarray) -> Survey:
        """The points, with the fields `model` and `residual`."""

    def mesh(self, cell_size: float | None, most_cells: float, progress: Progress) -> Mesh:
        """Cells under the data, in metres. By default their own, or a multiple if they are many."""
        require_positive(cell_size=cell_size)
        frame, own = self.data.frame, self._own_mesh()
        steps, counts = np.array([own.step_east, own.step_north]), np.array(own.shape[::-1])
        multiple = math.ceil(math.sqrt(own.rows * own.columns / most_cells))
        cells = np.full(2, cell_size * frame.scale) if cell_size else multiple * steps
        if multiple > 1 and not cell_size:
            usual = "grid's" if self.data.is_grid else "usual size"
            progress.info(f"The cells are {multiple} times the {usual}. CELL_SIZE sets them.")
        west, south = np.array([own.west, own.south]) + (cells - steps) / 2
        across, along = np.ceil(counts * steps / cells - _ROUNDING)
        if cell_size and across * along < _FEWEST_CELLS:
            raise MagqgisError(
                f"Cells of {cell_size:g} are too few for these data. Lower CELL_SIZE."
            )
        return Mesh(
            float(west), float(south), float(cells[0]), float(cells[1]), int(across), int(along)
        )

    def division(self, mesh: Mesh, most_columns: float, detail: float = math.inf) -> int:
        """Into how many columns along each side the cells are divided.

        They follow the terrain down to `detail` times the clearance. Finer relief has no field.
        """
        most = max(int(math.sqrt(most_columns / (mesh.rows * mesh.columns))), 1)
        # The steps between a coarse raster's cells would have a field of their own.
        width = max(
            min(self.terrain_cell, _WIDEST_COLUMN * self.clearance), detail * self.clearance
        )
        least = min(
            max(round(max(mesh.step_east, mesh.step_north) / width), 1), most, _GREATEST_DIVISION
        )
        choices = range(least, min(max(_FINEST_DIVISION, least + 1), most) + 1)
        points = self.data.points
        exact = (each for each in choices if columns.serves(mesh, each, points, self.clearance))
        return next(exact, choices[-1])

    @property
    def terrain_cell(self) -> float:
        return float(self.data.frame.cell_sides(self._terrain).min())

    def heights(self, mesh: Mesh) -> np.ndarray:
        """The terrain's mean in each cell of a mesh in metres. Beyond the raster, the nearest."""
        frame = self.data.frame
        method = "average" if mesh.step_east > _AVERAGED_FROM * self.terrain_cell else "cubic"
        own = scaled(mesh, 1 / frame.scale)
        heights = resample(self._terrain, own, frame.crs, self._progress, method).values
        if np.isnan(heights).all():
            raise MagqgisError(f"TERRAIN has no height at the cells ({own}). Lower CELL_SIZE.")
        nearest = ndimage.distance_transform_edt(
            np.isnan(heights), return_distances=False, return_indices=True
        )
        return np.asarray(heights[tuple(nearest)])

    def require_room(
        self, mesh: Mesh, division: int, layers: int, remedy: str, components: int = 1
    ) -> None:
        relief = float(max(np.ptp(self.ground), np.ptp(self.data.points[:, 2])))
        require_memory(
            components * columns.operator_bytes(mesh, division, layers + 1, relief, self.clearance)
            + _BYTES_PER_DATUM * min(len(self.ground), mesh.rows * mesh.columns * division**2),
            f"A model of {mesh.columns:,} x {mesh.rows:,} x {layers:,} cells under {relief:.0f} m "
            "of relief",
            remedy,
        )


class GridSite(Site):
    """With no terrain, the ground lies `clearance` under the sensor, or at 0 if that is unknown."""

    def __init__(
        self, grid: Grid, terrain: Grid | None, settings: SiteSettings, progress: Progress
    ) -> None:
        require_values(grid)
        own, clearance = self._terrain_of(terrain, settings), settings.clearance or 0
        if terrain and own:
            ground = resample(own, grid.mesh, grid.crs, progress.held(), "bilinear").values
            _require_cover(grid, terrain, ground)
        else:
            is_known = grid.altitude is not None and np.isfinite(grid.altitude).any()
            ground = grid.bands[-1] - clearance if is_known else np.zeros(grid.mesh.shape)
            own = Grid(ground, grid.mesh, grid.crs)
        if clearance:
            grid = replace(grid, altitude=ground + clearance)
        elif grid.altitude is None:
            raise MagqgisError(
                f"INPUT ({grid.metadata.name}) has no altitudes. Set CLEARANCE to the sensor's "
                "height above the terrain, or add them with setaltitude."
            )
        self.grid, self.data = grid, observe_grid(grid, progress)
        self.is_trusted = np.ones(len(self.data.rows), bool)
        self._settle(own, ground.ravel()[self.data.rows], settings, progress)

    def _own_mesh(self) -> Mesh:
        frame = self.data.frame
        if projection.same_crs(frame.crs, self.grid.crs):
            return scaled(self.grid.mesh, frame.scale)
        step = meshing.round_cell_size(float(frame.cell_sides(self.grid).mean()))
        places = self.data.points[:, :2]
        return meshing.covering_mesh(Extent(*places.min(axis=0), *places.max(axis=0)), step)

    def noise(self) -> tuple[float, str]:
        return grid_noise(self.grid.values)

    def covered(self, mesh: Mesh) -> np.ndarray:
        is_covered = np.zeros(mesh.shape, bool)
        is_covered[columns.nearest_nodes(mesh, self.data.points)] = True
        if projection.same_crs(self.data.frame.crs, self.grid.crs) and (
            self.data.spacing.typical <= min(mesh.step_east, mesh.step_north) * (1 + _ROUNDING)
        ):
            return is_covered
        known = replace(self.grid, altitude=None)
        own = scaled(mesh, 1 / self.data.frame.scale)
        return is_covered | np.isfinite(
            resample(known, own, self.data.frame.crs, method="nearest").values
        )

    def as_grid(self, values: np.ndarray, mesh: Mesh, metadata: GridMetadata) -> Grid:
        return self.as_input(values, metadata.name, metadata)

    def with_fit(self, predicted: np.ndarray) -> Survey:
        mesh, (row, column) = self.grid.mesh, np.divmod(self.data.rows, self.grid.mesh.columns)
        values, places = self.data.values, (mesh.eastings[column], mesh.northings[row])
        fields = {"anomaly": values, "model": predicted, "residual": values - predicted}
        own = Survey(*places, self.data.points[:, 2], self.grid.crs, fields)
        return replace(own, history=self.metadata.history)

    def as_input(self, values: np.ndarray, name: str, metadata: GridMetadata) -> Grid:
        """Values in nT at the data's points, on the input's nodes."""
        own = self.data.in_rows(values, self.grid.values.size).reshape(self.grid.mesh.shape)
        return replace(self.grid, values=own, metadata=replace(metadata, name=name, unit="nT"))


def with_margin(mesh: Mesh, margin: float) -> tuple[Mesh, Window]:
    box = Extent(mesh.west - margin, mesh.south - margin, mesh.east + margin, mesh.north + margin)
    return meshing.padded_mesh(mesh, box)


def _require_cover(grid: Grid, terrain: Grid, ground: np.ndarray) -> None:
    row, column = np.nonzero(np.isfinite(grid.values) & np.isnan(ground))
    if len(row):
        x, y = grid.mesh.eastings[column], grid.mesh.northings[row]
        box = Extent(x.min(), y.min(), x.max(), y.max())
        raise MagqgisError(
            f"TERRAIN ({terrain.metadata.name}) doesn't cover the survey at "
            f"{counted(len(row), 'node')}, within {box} ({projection.describe(grid.crs).name}); "
            f"the first is at {x[0]:.9g}, {y[0]:.9g}. Choose a larger raster, fill its gaps, or "
            "trim INPUT to it with gridmath."
        )


def _require_above(data: Observations, above: np.ndarray) -> None:
    if above.min() <= 0:
        noun = "node" if data.is_grid else "point"
        raise MagqgisError(
            f"The sensor is at or below the terrain at {counted(int((above <= 0).sum()), noun)}; "
            f"it is {-above.min() + 0.0:.4g} m below at "
            f"{data.frame.name_place(data.points[above.argmin()])}. Check that the altitudes and "
            "TERRAIN share a unit and a datum, or set CLEARANCE."
        )


def slab(
    mesh: Mesh, top: np.ndarray, thickness: float | None, bottom: float | None
) -> tuple[Columns, str]:
    """A layer of constant `thickness`, or down to the elevation `bottom`, and words for it."""
    require_positive(thickness=thickness)
    if thickness and bottom is not None:
        raise MagqgisError("Set THICKNESS or BOTTOM, not both.")
    if thickness:
        return Columns(mesh, np.array([top, top - thickness])), f"is {thickness:g} m thick"
    if bottom is None or not -math.inf < bottom < top.max():
        raise MagqgisError(
            f"BOTTOM ({bottom} m) is above all the terrain, which reaches {top.max():.5g} m. Give "
            "an elevation, which is negative below the sea."
        )
    return Columns(mesh, np.array([top, np.minimum(top, bottom)])), f"ends at {bottom:g} m"
