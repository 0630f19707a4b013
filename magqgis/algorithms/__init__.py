"""The Processing algorithms: thin wrappers over the core, a folder for each Toolbox group."""

from .exchange.export_grid import ExportGrid
from .exchange.export_lines import ExportLines
from .exchange.import_grid import ImportGrid
from .exchange.import_lines import ImportLines
from .exchange.synthetic_survey import SyntheticSurvey
from .grid.grid_lines import GridLines

ALGORITHMS = (ImportLines, ExportLines, ImportGrid, ExportGrid, SyntheticSurvey, GridLines)
