"""A 3D model: layers of cells under the terrain."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .grid import Grid, GridMetadata, Mesh


@dataclass(frozen=True, eq=False)
class Volume:
    """Magnetization in A/m, indexed ``[layer, row, column]`` from the top and the south-west.

    Where the metadata's unit is SI, the values are susceptibilities instead.

    `terrain` is each column's elevation in metres. `boundaries` lie above, between and below the
    layers: they are depths under the terrain, or elevations if `is_flat`. Air is NaN.

    The mesh has a margin of sources around the survey. `window` holds the rows and columns inside
    it, and `is_shown` the columns that lie under data.
    """

    values: np.ndarray
    mesh: Mesh
    crs: str
    terrain: np.ndarray
    boundaries: np.ndarray
    is_flat: bool
    window: tuple[slice, slice]
    is_shown: np.ndarray
    metadata: GridMetadata = field(default_factory=GridMetadata)

    def surfaces(self) -> np.ndarray:
        """The elevations of the boundaries, ``[boundary, row, column]``."""
        return layer_surfaces(self.terrain, self.boundaries, self.is_flat)

    def cropped(self) -> Volume:
        """Without the margin, and NaN where there were no data."""
        window = (..., *self.window)
        is_shown = self.is_shown[self.window]
        return replace(
            self,
            values=np.where(is_shown, self.values[window], np.nan),
            mesh=self.mesh.part(self.window),
            terrain=self.terrain[self.window],
            window=(slice(0, is_shown.shape[0]), slice(0, is_shown.shape[1])),
            is_shown=is_shown,
        )

    def layer_name(self, index: int) -> str:
        top, bottom = self.boundaries[index : index + 2]
        place = "m elevation" if self.is_flat else "m deep"
        return f"layer {index + 1}, {top:.6g} to {bottom:.6g} {place}"

    def layers(self) -> list[Grid]:
        """The cropped layers as grids, top first."""
        own = self.cropped()
        return [
            Grid(values, own.mesh, own.crs, None, replace(own.metadata, name=own.layer_name(index)))
            for index, values in enumerate(own.values)
        ]


def layer_surfaces(terrain: np.ndarray, boundaries: np.ndarray, is_flat: bool) -> np.ndarray:
    levels = boundaries[:, None, None]
    return np.asarray(np.minimum(terrain, levels) if is_flat else terrain - levels)


def induced_magnetization(intensity: float) -> float:
    """In A/m, for 1 SI in a field of `intensity` nT. It is the field over mu0."""
    return intensity / (400 * np.pi)
