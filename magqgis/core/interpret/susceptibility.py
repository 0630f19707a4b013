"""Magnetization as susceptibility, by M = k F / mu0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geodesy.directions import USUAL_DATE, main_field
from ..progress import Progress
from ..sources.line_site import LineSite
from ..sources.site import Site
from ..volume import Volume, induced_magnetization

_USUAL_INTENSITY = 50_000.0  # nT, where the place is unknown


def field_intensity(site: Site, given: float | None, progress: Progress) -> float:
    """In nT: the setting, else what the data record, else the IGRF's."""
    recorded = site.survey.known("igrf") if isinstance(site, LineSite) else None
    frame, centre = site.data.frame, site.data.centre
    say, remedy = progress.info, ""
    if given:
        found, origin = given, "as set"
    elif recorded is not None:
        found, origin = float(np.nanmedian(recorded)), "from the data"
    elif field := main_field(site.date, frame, centre):
        found, origin = field[0], f"from the IGRF on {site.date}"
    else:
        say, remedy = progress.warn, " Set INTENSITY for an exact susceptibility."
        field = main_field(USUAL_DATE, frame, centre)
        found = field[0] if field else _USUAL_INTENSITY
        origin = "from the IGRF of 2015, as the date is unknown" if field else "a usual value"
    say(f"The field's intensity is {found:.0f} nT ({origin}).{remedy}")
    return found


def as_susceptibility(volume: Volume, intensity: float) -> Volume:
    metadata = replace(volume.metadata, name="susceptibility", unit="SI")
    values = volume.values / induced_magnetization(intensity)
    return replace(volume, values=values, metadata=metadata)


def as_magnetization(volume: Volume, intensity: float | None) -> Volume:
    """One in A/m stays as it is, and needs no `intensity`."""
    if volume.metadata.unit != "SI" or intensity is None:
        return volume
    metadata = replace(volume.metadata, name="magnetization", unit="A/m")
    values = volume.values * induced_magnetization(intensity)
    return replace(volume, values=values, metadata=metadata)
