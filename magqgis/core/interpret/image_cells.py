"""The mesh and the layers of a 3D image."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..errors import MagqgisError, quote
from ..geodesy import projection
from ..geodesy.frame import scaled
from ..geodesy.meshing import round_cell_size
from ..grid import Mesh
from ..progress import Progress
from ..sources.site import Site, Window, with_margin
from .imaging_settings import ImagingSettings

# These values are chosen, not derived, unless a comment gives their source.

_LAYERS, _MOST_LAYERS = 16, 500  # the default, and a limit that catches a typing error
_MOST_CELLS = 70_000  # in a layer, for time and memory; CELL_SIZE overrides it
_DEPTH_SHARE = 0.25  # of the survey's size: the default depth, below which the data resolve little
# The default margin holds the sources that the edge of the data still sees. It is this many
# clearances, or the model's depth over the second number, but at most the survey's size over the
# third.
_MARGIN_CLEARANCES, _DEPTH_PER_MARGIN, _SIZE_PER_MARGIN = 3, 2, 4


def geometry(
    site: Site, settings: ImagingSettings, progress: Progress
) -> tuple[Mesh, Window, np.ndarray, bool]:
    """The mesh in metres, its window, the boundaries and whether they are flat."""
    start, frame = settings.start, site.data.frame
    if start is None:
        inner = site.mesh(settings.cell_size, _MOST_CELLS, progress)
        is_flat = settings.layout == "flat"
        relief = float(np.ptp(site.ground)) * is_flat
        boundaries = np.cumsum([0, *_thicknesses(settings, inner, site.data.size, relief)])
        usual = min(
            max(_MARGIN_CLEARANCES * site.clearance, boundaries[-1] / _DEPTH_PER_MARGIN),
            site.data.size / _SIZE_PER_MARGIN,
        )
        margin = usual if settings.margin is None else settings.margin
        return *with_margin(inner, margin), boundaries, is_flat
    mesh, own = scaled(start.mesh, frame.scale), np.abs(np.diff(start.boundaries))
    low, high = site.data.points[:, :2].min(axis=0), site.data.points[:, :2].max(axis=0)
    slack = max(mesh.step_east, mesh.step_north) / 2
    if (
        not projection.same_crs(start.crs, frame.crs)
        or (low < np.array([mesh.west, mesh.south]) - slack).any()
        or (high > np.array([mesh.east, mesh.north]) + slack).any()
    ):
        raise MagqgisError(
            f"START ({start.mesh.extent}) doesn't lie under all of INPUT. Give a model of this "
            "survey, or leave START empty."
        )
    listed = _listed(settings.thicknesses)
    agrees = (
        settings.layers in (None, len(own))
        and np.allclose(own, settings.thickness or own)
        and (listed is None or (len(listed) == len(own) and np.allclose(listed, own)))
        and settings.layout in (None, "flat" if start.is_flat else "hanging")
        and np.isclose(settings.cell_size or start.mesh.step_east, start.mesh.step_east)
    )
    if not agrees:
        raise MagqgisError(
            f"START has {len(own)} layers and cells of its own. Leave LAYERS, THICKNESS, LAYOUT "
            "and CELL_SIZE empty, or START."
        )
    return mesh, start.window, start.boundaries, start.is_flat


def _listed(thicknesses: str | Sequence[float] | None) -> np.ndarray | None:
    if thicknesses is None:
        return None
    try:
        cells = (
            re.split(r"[\s,;]+", thicknesses.strip(" ,;"))
            if isinstance(thicknesses, str)
            else thicknesses
        )
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        values = np.zeros(1)
    if not (len(values) and ((values > 0) & np.isfinite(values)).all()):
        raise MagqgisError(
            f"THICKNESSES is {quote(str(thicknesses))}. List metres from the top down, as in "
            "50, 50, 100, 200."
        )
    return values


def _thicknesses(settings: ImagingSettings, mesh: Mesh, size: float, relief: float) -> np.ndarray:
    listed = _listed(settings.thicknesses)
    count = settings.layers or (_LAYERS if listed is None else len(listed))
    if count > _MOST_LAYERS:
        raise MagqgisError(f"There are {count:,} layers. Make LAYERS at most {_MOST_LAYERS}.")
    if listed is not None:
        if settings.thickness or count != len(listed):
            raise MagqgisError(
                f"THICKNESSES lists {len(listed)} layers. Leave LAYERS and THICKNESS empty."
            )
        return listed
    if settings.thickness:
        return np.full(count, float(settings.thickness))
    depth = _DEPTH_SHARE * size + relief
    if count == 1:
        return np.array([round_cell_size(depth)])
    first = round_cell_size(min(mesh.step_east, mesh.step_north, depth / count))
    # Evenly thicker, as the data resolve less with depth.
    growing = np.linspace(first, max(2 * depth / count - first, first), count)
    return np.array([float(f"{each:.2g}") for each in growing])
