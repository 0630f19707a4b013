"""The last step of a whole run: it chooses the method by withheld lines, and grids."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..choices import GRID_METHODS
from ..errors import CancelledError, MagqgisError
from ..grid import Grid, Mesh
from ..grids.gridding.layout import GridSettings, lay_out
from ..grids.gridding.line_gridding import grid_lines
from ..grids.gridding.surfaces import withheld_errors
from ..progress import Progress
from ..survey import Survey
from ..track.kinds import tie_mask
from ..track.withholding import KEPT, alternate_lines, error_sizes
from .line_steps import has_lines
from .records import StepRecord, overheard

# These values are chosen, not derived, unless a comment gives their source.
_LEAST_GAIN = 0.02  # Of the spline's two errors, on average. Less is not worth the trend's time.
_MANY_POINTS = 200_000  # With more, one half of the lines is enough to tell.
_COMPARED = 0.3  # The share of the time that the comparison takes.
_NAMES = {"spline": "A spline in tension", "trend": "A spline that follows the strike"}


def grid_survey(
    survey: Survey,
    method: str | None,
    cell_size: float | None,
    crs: str | None,
    check_mesh: Callable[[Mesh, str], object] | None,
    progress: Progress,
) -> tuple[Grid, StepRecord]:
    """The record's figures are each method's errors, such as `trend_withheld_rms`, if compared."""
    has_ties = has_lines(survey) and 0 < float(tie_mask(survey).mean()) < 0.5
    chosen = {"cell_size": cell_size, "crs": crs, "skip_ties": has_ties or None}
    settings: dict[str, Any] = {key: value for key, value in chosen.items() if value is not None}
    why, figures = "as GRID_METHOD asks", {}
    if method is None:
        quiet = overheard(progress.part(0, _COMPARED))[0]
        sizes = _compared(survey, GridSettings(**settings), quiet)
        method, why = _choice(sizes)
        figures = {f"{name}_{key}": size for name in sizes for key, size in sizes[name].items()}
    settings.update({} if method == "spline" else {"method": method})
    quiet, messages = overheard(progress.part(_COMPARED, 1))
    grid = grid_lines(survey, **settings, check_mesh=check_mesh, progress=quiet)
    reason = f"{_NAMES[method]}, {why}."
    reason += " The ties are left out, as they would leave spots." * has_ties
    settings["output"] = "grid.tif"
    return grid, StepRecord("gridlines", True, reason, settings, messages, figures)


def _compared(
    survey: Survey, settings: GridSettings, progress: Progress
) -> dict[str, dict[str, float]]:
    """Each method's errors on withheld lines. There are none if no line can be withheld."""
    try:
        layout = lay_out(survey, settings, progress.part(0, 0.15))
        folds = alternate_lines(layout.survey, layout.rows, layout.places, layout.spacing.typical)
    except CancelledError:
        raise
    except MagqgisError:  # If the survey cannot be gridded either, the gridding says why.
        return {}
    if not folds.lines:
        return {}
    if len(layout.rows) > _MANY_POINTS:
        # Half the lines need only a quarter of the nodes.
        folds = replace(folds, of_points=np.where(folds.of_points == 0, 0, KEPT))
        layout = layout.coarser()
    parts = progress.part(0.15, 0.35), progress.part(0.35, 1)
    return {
        method: error_sizes(withheld_errors(layout, folds, method, settings.tension, part))
        for method, part in zip(GRID_METHODS, parts)
    }


def _choice(sizes: dict[str, dict[str, float]]) -> tuple[str, str]:
    """The method, and the reason for it."""
    if not sizes:
        return "spline", "as there are no lines to withhold for a comparison"
    spline, trend = (np.array(list(sizes[each].values())) for each in GRID_METHODS)
    errors = f"{trend[0]:.3g} nT RMS, and the spline by {spline[0]:.3g}"
    if (trend <= spline).all() and trend.prod() < (1 - _LEAST_GAIN) ** 2 * spline.prod():
        return "trend", f"as it is closer to withheld lines. It errs by {errors}"
    return "spline", f"as withheld lines show no clear gain from the trend. That errs by {errors}"
