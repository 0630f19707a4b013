"""The picture of a radial spectrum."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ..files import FilePath, whole_file
from ..interpret.spectral_depth import PowerSpectrum
from ..progress import LOG_ONLY, Progress
from .figures import check_picture_path, literal

_COLOURS = "#0072b2", "#d55e00", "#009e73"  # Okabe and Ito's, which colour-blind readers tell apart
_NEAR_END = 8  # over the deepest layer's depth: the wavenumber at which the close view ends


def plot_spectrum(
    spectrum: PowerSpectrum, path: FilePath, *, progress: Progress = LOG_ONLY
) -> None:
    """Draw a radial spectrum with its layers, as PNG, PDF or SVG."""
    check_picture_path(path)
    columns = spectrum.table.columns
    k, power = 1000 * columns["wavenumber"], columns["power"]
    near_end = max(1000 * _NEAR_END / spectrum.depths[0], k[min(7, len(k) - 1)])
    ends = [k[-1], near_end] if near_end < k[-1] / 3 else [k[-1]]
    figure = Figure((5.5 * len(ends) + 1.5, 4.8), 150, constrained_layout=True)
    all_axes = figure.subplots(1, len(ends), squeeze=False)[0]
    for axes, end, title in zip(all_axes, ends, ("Radial spectrum", "The longest waves")):
        progress.check()
        factors = np.exp(columns["uncertainty"])
        axes.vlines(k, power / factors, power * factors, "0.7", linewidth=0.8)
        axes.semilogy(k, power, ".", color="0.15", markersize=4, label="Grid")
        for number, (depth, colour) in enumerate(zip(spectrum.depths, _COLOURS), 1):
            label = f"Layer {number}, {float(f'{depth:.3g}'):,g} m below the sensor"
            axes.plot(k, columns[f"layer_{number}"], "--", color=colour, label=label)
        axes.plot(k, columns["noise"], ":", color="0.4", label="Noise or floor")
        axes.plot(k, columns["model"], color="#cc79a7", linewidth=1.2, label="Their sum")
        shown = power[k <= end]
        axes.set(xlim=(0, 1.02 * end), ylim=(shown.min() / 5, 5 * shown.max()), title=title)
        axes.set_xlabel("Wavenumber (rad/km)")
        axes.grid(color="0.92")
    all_axes[0].set_ylabel(literal(f"Power (({spectrum.unit})² m²)".replace("(nT)", "nT")))
    all_axes[0].legend(loc="upper right", frameon=False)
    with whole_file(path) as draft:
        figure.savefig(draft)
