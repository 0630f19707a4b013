"""The core of magqgis, which needs no QGIS. The names listed here are its public API.

Each is imported on first use, so that loading the plugin doesn't load numpy and scipy.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

_MODULES = {
    "errors": ("CancelledError", "FileError", "MagqgisError", "TooLargeError"),
    "progress": ("Progress",),
    "survey": ("Survey",),
    "grid": ("Extent", "Grid", "GridMetadata", "Mesh"),
    "formats.line_files": ("read_lines", "write_lines"),
    "formats.standard_grid": ("check_standard_grid", "read_standard_grid", "write_standard_grid"),
    "formats.raster": ("read_raster", "write_geotiff"),
    "formats.geopackage": ("write_geopackage",),
    "grids.gridding": ("grid_lines",),
    "grids.resampling": ("change_crs",),
    "plots.preview": ("write_preview",),
    "survey_design": ("SurveyDesign",),
    "synthetic": ("SyntheticWorld",),
}

if TYPE_CHECKING:
    from .errors import CancelledError as CancelledError
    from .errors import FileError as FileError
    from .errors import MagqgisError as MagqgisError
    from .errors import TooLargeError as TooLargeError
    from .formats.geopackage import write_geopackage as write_geopackage
    from .formats.line_files import read_lines as read_lines
    from .formats.line_files import write_lines as write_lines
    from .formats.raster import read_raster as read_raster
    from .formats.raster import write_geotiff as write_geotiff
    from .formats.standard_grid import check_standard_grid as check_standard_grid
    from .formats.standard_grid import read_standard_grid as read_standard_grid
    from .formats.standard_grid import write_standard_grid as write_standard_grid
    from .grid import Extent as Extent
    from .grid import Grid as Grid
    from .grid import GridMetadata as GridMetadata
    from .grid import Mesh as Mesh
    from .grids.gridding import grid_lines as grid_lines
    from .grids.resampling import change_crs as change_crs
    from .plots.preview import write_preview as write_preview
    from .progress import Progress as Progress
    from .survey import Survey as Survey
    from .survey_design import SurveyDesign as SurveyDesign
    from .synthetic import SyntheticWorld as SyntheticWorld
else:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(name for names in _MODULES.values() for name in names)
