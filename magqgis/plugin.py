"""Adds the Processing provider and the profile dock to QGIS, and takes them away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt

from .algorithms.support import preferences
from .provider import Provider

_MENU = "magqgis"


class Plugin:
    """`interface` is QGIS's own, or None where it has no window."""

    def __init__(self, interface: Any = None) -> None:
        self._interface = interface
        self._provider: Provider | None = None
        self._action: Any = None
        self.dock: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.add_models()
            self._provider.algorithmsLoaded.emit()

    def initGui(self) -> None:
        self.initProcessing()
        if self._interface is not None and self._provider is not None:
            from qgis.PyQt.QtWidgets import QAction

            preferences.add_options(self._provider.name(), self._provider.icon())
            window = self._interface.mainWindow()
            self._action = QAction(self._provider.icon(), "Magnetic profiles", window)
            self._action.triggered.connect(self.show_dock)
            self._interface.addPluginToMenu(_MENU, self._action)
            self._interface.addToolBarIcon(self._action)

    def show_dock(self) -> None:
        if self.dock is None:
            # Imported here, because numpy would slow the start of QGIS.
            from .gui.dock import ProfileDock

            self.dock = ProfileDock(self._interface.mapCanvas(), self._interface.mainWindow())
            self._interface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.close_down()
            self._interface.removeDockWidget(self.dock)
            self.dock.deleteLater()
            self.dock = None
        if self._action is not None:
            preferences.remove_options()
            self._interface.removePluginMenu(_MENU, self._action)
            self._interface.removeToolBarIcon(self._action)
            self._action.deleteLater()
            self._action = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("magqgis")
            self._provider = None
