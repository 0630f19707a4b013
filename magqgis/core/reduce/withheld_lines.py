"""Tests a reduction on withheld lines, and carries the expected error to its target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..grid import Grid, GridMetadata
from ..grids.gridding.expected_error import ExpectedError
from ..grids.gridding.smooth_surface import SmoothSurface
from ..progress import Progress
from ..sources.equivalent_layer import EquivalentLayer
from ..sources.observations import Observations
from ..sources.target_surface import Target
from ..track.withholding import Folds

# These values are chosen, not derived, unless a comment gives their source.
_BLUR = 3  # Line spacings: the Gaussian's deviation, over which the errors' power is compared.
_FITS = 0.8  # The share of the time that the fits take.


def expected_error(
    data: Observations,
    folds: Folds,
    fit: Callable[[Observations, Progress], EquivalentLayer],
    whole: EquivalentLayer,
    flight: SmoothSurface,
    target: Target,
    metadata: GridMetadata,
    progress: Progress,
) -> tuple[Grid, dict[str, float]]:
    """The error's grid, and the figures of the withheld lines. `whole` is fitted to all the data.

    Those lines show the error at the sensor's height. On the target it is smaller or larger in the
    same ratio as the change that withholding them makes there.
    """
    east, north, up = target.points.T
    flown = np.column_stack([east, north, flight.at(east, north)])
    surfaces = (flown, target.points) if (flown[:, 2] != up).any() else ()
    fields = [whole.field(points, progress.held()) for points in surfaces]
    powers = np.zeros((len(surfaces), len(east)))

    def predict(mask: np.ndarray, part: Progress) -> np.ndarray:
        layer = fit(data.only(~mask), replace(part, info=lambda text: None, warn=lambda text: None))
        for power, points, field in zip(powers, surfaces, fields):
            power += np.square(layer.field(points, part.held()) - field)
        return layer.field(data.points[mask], part.held())

    errors = folds.errors(data.values, predict, progress.part(0, _FITS))
    figures = folds.report(errors, metadata.unit, progress)
    places, spacing = data.places, data.spacing.typical
    model = ExpectedError(places, data.values, spacing, folds, errors, progress.part(_FITS, 1))
    model.add_misfit(places, whole.residual)
    grid = target.grid(model.at(east, north), replace(metadata, name="expected error"))
    if surfaces:
        cells = data.frame.cell_sides(grid)[::-1]

        def blurred(values: np.ndarray, metres: float) -> np.ndarray:
            given = np.nan_to_num(target.grid(values, metadata).values)
            smooth = ndimage.gaussian_filter(given, metres / cells, mode="constant")
            return np.asarray(smooth.ravel()[target.nodes])

        # Away from the sensor's height, the error is no smaller over a line than beside it.
        rise = min(float(np.median(np.abs(up - flown[:, 2]))), spacing)
        mean = blurred(grid.values.ravel()[target.nodes], rise) / blurred(np.ones(len(up)), rise)
        below, above = (blurred(power, _BLUR * spacing) + np.finfo(float).tiny for power in powers)
        grid = target.grid(mean * np.sqrt(above / below), grid.metadata)
    return replace(grid, altitude=None), figures
