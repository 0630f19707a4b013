"""What loading the plugin adds to QGIS's start."""

from __future__ import annotations

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from .measure import REPEATS, ROOT, Figure, command_cost

_LOAD = """
import os, pathlib, time
import qgis.core, qgis.gui

application = qgis.core.QgsApplication([], False, os.getcwd())
application.initQgis()
start = time.perf_counter()
import magqgis

plugin = magqgis.classFactory(None)
plugin.initGui()
pathlib.Path("seconds").write_text(str(time.perf_counter() - start))
os._exit(0)
"""


def loading(folder: Path) -> Iterator[Figure]:
    settings = f"PYTHONPATH={ROOT}", "QT_QPA_PLATFORM=offscreen"
    times = []
    for _ in range(REPEATS):
        command_cost(["env", *settings, sys.executable, "-c", _LOAD], folder, 1)
        times.append(float((folder / "seconds").read_text()))
    yield Figure("Loading the plugin, with its models", "s", statistics.median(times), 0.2)
