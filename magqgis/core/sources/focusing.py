"""Draws a magnetized layer's sources toward the anomalies, at a low inclination.

There, stripes along the field leave almost no anomaly. An even prior would choose them so as to
spread each body's magnetization to the north and south, and would turn noise into such stripes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..numerics.conjugate_gradients import Filter, Solution, Stopping
from ..progress import Progress
from .layer_design import LayerDesign

# These values are chosen, not derived, unless a comment gives their source.

_FIRST_ITERATIONS = 8  # few, since that fit only shows where the anomalies are
_BLUR = 1.5  # depths; the Gaussian's deviation, over which the sources' power is averaged


@dataclass(frozen=True)
class Focusing:
    """`least` is a share of the mean power, added everywhere so that no source is shut out.

    `noise` multiplies the noise's variance, since the focused prior is stronger at the anomalies.
    """

    passes: int
    iterations: int
    least: float
    noise: float

    def start(
        self, fit: Callable[..., Solution], prior: Filter, design: LayerDesign, progress: Progress
    ) -> np.ndarray:
        """A model whose sources are weak wherever an earlier fit finds them weak."""
        mesh = design.lattice.mesh
        first = Stopping(_FIRST_ITERATIONS, 0, 0)
        model = fit(prior=prior, stopping=first, progress=progress.held()).model
        level, blur = model.mean(), _BLUR * design.depth / mesh.step_east
        for done in range(self.passes):
            power = ndimage.gaussian_filter(model.reshape(mesh.shape) ** 2, blur).ravel()
            weights = np.sqrt(power / (power.mean() or 1) + self.least)
            model = fit(
                prior=lambda gradient, weights=weights: weights * prior(weights * gradient),
                stopping=Stopping(self.iterations, 0, 0),
                progress=progress.part(done / self.passes, (done + 1) / self.passes),
            ).model
        # The weights drop the weak, wide flanks that balance the peaks.
        return np.asarray(model + level - model.mean())


# Each serves under a product of the sines of the field's and the magnetization's inclinations.
# These are those of 17 and 37 degrees.
_FOCUSINGS = {0.085: Focusing(3, 80, 0.02, 9), 0.36: Focusing(2, 25, 0.05, 1)}


def focusing_for(design: LayerDesign) -> Focusing | None:
    directions = design.statistics.directions
    steepness = 1 if directions is None else abs(directions[0][2] * directions[1][2])
    return next((each for limit, each in _FOCUSINGS.items() if steepness < limit), None)
