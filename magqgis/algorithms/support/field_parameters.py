"""Parameters of the algorithms that model a field."""

from __future__ import annotations

from ...core import choices
from . import parameters as build


def field_direction(
    default: str = "from the data, else the IGRF's on their date",
) -> list[build.Parameter]:
    return _direction("", "Field", f"Empty: {default}.")


def magnetization_direction() -> list[build.Parameter]:
    return _direction("MAGNETIZATION_", "Magnetization", "Empty: along the field.")


def _direction(prefix: str, label: str, default: str) -> list[build.Parameter]:
    return [
        build.number(
            f"{prefix}INCLINATION",
            f"{label} inclination (degrees)",
            f"Down from the horizontal. {default}",
            minValue=-90,
            maxValue=90,
        ),
        build.number(
            f"{prefix}DECLINATION",
            f"{label} declination (degrees)",
            f"East of true north. {default}",
        ),
    ]


def target(heights: str, nodes: str) -> list[build.Parameter]:
    """Where the field is wanted. `heights` and `nodes` say what the defaults are."""
    return [
        build.optional_raster(
            "SURFACE",
            "Surface (m)",
            "A raster of altitudes, or a grid whose band 2 is. It sets the nodes too.",
        ),
        build.number("ALTITUDE", "Constant altitude (m)", f"With no surface either: {heights}."),
        build.cell_size(f"Empty: the surface's, else {nodes}."),
        build.crs("CRS of the grid", "Empty: the surface's, else one that suits the input."),
        build.extent("Empty: the surface's, else around the input. Bare numbers are in the CRS."),
    ]


def trend() -> build.Parameter:
    return build.choice(
        "TREND",
        "Regional trend",
        "It is taken out first, and put back unchanged. Auto: whatever stands out.",
        choices.TRENDS,
    )


def stopping() -> list[build.Parameter]:
    return [
        build.integer(
            "ITERATIONS", "Most iterations", "The fit stops here at the latest.", 200, minValue=0
        ),
        build.number(
            "TOLERANCE",
            "Least gain (%)",
            "The fit stops after five iterations that each lower the misfit by less.",
            2,
            minValue=0,
            maxValue=99,
        ),
        build.number(
            "MISFIT",
            "Misfit to stop at (nT)",
            "Empty: 0.1, or 1% of the signal if that is less.",
            minValue=0,
        ),
    ]


def source_layer() -> list[build.Parameter]:
    return [
        build.number(
            "DEPTH",
            "Depth of the sources (m)",
            "Below the smoothed flight surface. Deeper is smoother and quicker. Empty: the "
            "likeliest for the data.",
            minValue=0,
        ),
        build.number(
            "LATTICE",
            "Spacing of the sources (m)",
            "Empty: a third of the depth, or less under a low target.",
            minValue=0,
        ),
        build.number(
            "DAMPING",
            "Damping",
            "The noise as a share of the signal, such as 0.01. More is smoother. Empty: the "
            "likeliest for the data.",
            minValue=0,
        ),
    ]
