"""The `magqgis` Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .models import MODEL_FILES, ShippedModel

_ICON = Path(__file__).with_name("icon.svg")


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "magqgis"

    def name(self) -> str:
        return "magqgis"

    def longName(self) -> str:
        return "magqgis: magnetic surveys"

    def icon(self) -> QIcon:
        return QIcon(str(_ICON))

    def svgIconPath(self) -> str:
        return str(_ICON)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()):
            self.add_models()

    def add_models(self) -> None:
        """Only once the provider is registered, since a model looks its steps up there."""
        for file in MODEL_FILES:
            self.addAlgorithm(ShippedModel(file))
