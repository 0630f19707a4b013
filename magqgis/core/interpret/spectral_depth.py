"""Depths from a grid's radial spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import MagqgisError
from ..geodesy.frame import Ground, require_values
from ..grid import Grid
from ..grids.filters.depth_layers import fit_layers, radial_spectrum
from ..grids.filters.spectrum import Spectrum
from ..progress import LOG_ONLY, Progress
from ..steps import processing_step
from ..survey import Survey

# These values are chosen, not derived, unless a comment gives their source.

_FEWEST_NODES = 12  # along each side, for enough rings
_SIZE_PER_SURE_DEPTH = 10  # a deeper layer rests on the few longest waves


@dataclass(frozen=True, eq=False)
class PowerSpectrum:
    """A grid's radial spectrum, and the layers of sources that explain it.

    Attributes
    ----------
    table
        A row for each ring, with its `wavenumber` in radians per metre and its `wavelength` in
        metres. `power` is a density, in the grid's unit squared times m². `uncertainty` is the
        standard error of its natural logarithm. `model` is the sum of `layer_1`, `layer_2` and so
        on, and of `noise`.
    depths
        Of the layers' tops, in metres below the sensor. The deepest is first.
    unit
        The grid's.
    figures
        `depth` is that of the deepest layer, and `layers` counts them.
    """

    table: Survey
    depths: tuple[float, ...]
    unit: str
    figures: dict[str, float]


@processing_step("spectrum")
def power_spectrum(
    grid: Grid, *, force: bool = False, progress: Progress = LOG_ONLY
) -> PowerSpectrum:
    """Find a grid's radial spectrum, and the depths of up to three layers of sources.

    Over a layer of random sources, the logarithm of the power falls by twice the layer's depth for
    each unit of wavenumber. The depths are averages, and lie too deep if the sources are wide.

    Parameters
    ----------
    grid
        A potential field. It should be ten times as wide as the depths that are sought.
    force
        Run a step that the input's history or unit would refuse, with a warning. Default: False.

    Returns
    -------
    PowerSpectrum
        The table and the depths.

    References
    ----------
    Spector and Grant (1970), Statistical models for interpreting aeromagnetic data, Geophysics 35,
    293-302.

    Examples
    --------
    >>> result = core.power_spectrum(grid)
    >>> result.figures["depth"] == max(result.depths)
    True
    """
    require_values(grid)
    spectrum = Spectrum(grid, Ground(grid), "plane", progress.part(0, 0.6))
    if min(spectrum.is_known.shape) < _FEWEST_NODES or not np.nanstd(grid.values) > 0:
        raise MagqgisError(
            f"INPUT ({grid.metadata.name}) is flat, or under {_FEWEST_NODES} nodes across, so it "
            "has no spectrum. Choose another grid."
        )
    radial = radial_spectrum(spectrum)
    progress.update(0.7)
    layers = fit_layers(radial)
    depths, powers = layers.depths.tolist(), np.exp(layers.log_powers(radial.wavenumbers))
    listed = ", ".join(f"{float(f'{each:.3g}'):g}" for each in depths)
    progress.info(f"The tops of the layers lie {listed} m below the sensor.")
    if depths[0] > radial.size / _SIZE_PER_SURE_DEPTH:
        progress.warn(
            f"The grid is under {_SIZE_PER_SURE_DEPTH} times as wide as the deepest layer is deep, "
            "so that depth is unsure."
        )
    columns = {
        "wavenumber": radial.wavenumbers,
        "wavelength": 2 * np.pi / radial.wavenumbers,
        "power": radial.power,
        "uncertainty": radial.errors,
        "model": powers.sum(axis=0),
        **{f"layer_{number}": each for number, each in enumerate(powers[:-1], 1)},
        "noise": powers[-1],
    }
    progress.update(1)
    figures = {"depth": depths[0], "layers": len(depths)}
    return PowerSpectrum(Survey.table(columns), tuple(depths), grid.metadata.unit or "nT", figures)
