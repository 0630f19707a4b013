"""What a user does with the Toolbox and the modeler. It runs inside QGIS's window."""

import json
import os

import processing
from processing.gui.ConfigDialog import ConfigDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtWidgets import QAction, QTextEdit

from magqgis.algorithms.support.preferences import igrf_folder
from magqgis.models import MODEL_FILES
from tests.gui.window import screenshot, wait_until


def picture(widget, path):
    wait_until(widget.isVisible)
    widget.grab().save(str(path))


def open_dialogs(interface, folder):
    """What each dialog would pass if Run were pressed untouched, beside each default."""
    changed = {}
    for algorithm in QgsApplication.processingRegistry().providerById("magqgis").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.resize(1000, 900)
        dialog.show()
        picture(dialog, folder / f"dialog-{algorithm.name()}.png")
        for name, wrapper in dialog.mainWidget().wrappers.items():
            definition = wrapper.parameterDefinition()
            if definition.type() in ("number", "enum", "boolean", "string", "field", "extent"):
                shown, default = wrapper.parameterValue(), definition.defaultValue()
                is_required = not definition.flags() & definition.Flag.FlagOptional
                if (shown or None) != (default or None) and not (is_required and default is None):
                    changed[f"{algorithm.name()} {name}"] = [str(shown), default]
                if default is None and not is_required and shown == 0:
                    changed[f"{algorithm.name()} {name}"] = "zero"
        dialog.close()
    return changed


def run_twice(interface, folder):
    """Each job of jobs.json from its dialog. Returns how each loaded layer is drawn."""
    project, drawn = QgsProject.instance(), {}
    for name, parameters in json.loads((folder / "jobs.json").read_text("utf-8")).items():
        dialog = processing.createAlgorithmDialog(f"magqgis:{name}", parameters)
        dialog.show()
        ends = []
        dialog.algorithmFinished.connect(lambda is_done, results, ends=ends: ends.append(is_done))
        for count in 1, 2:
            project.removeAllMapLayers()
            dialog.runButton().click()
            wait_until(lambda ends=ends, count=count: len(ends) == count)
            wait_until(dialog.runButton().isEnabled)
        log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
        assert ends == [True, True], log
        assert "Traceback" not in log, log
        picture(dialog, folder / f"log-{name}.png")
        dialog.close()
        interface.mapCanvas().zoomToFullExtent()
        screenshot(interface, folder / f"result-{name}.png")
        layers = project.mapLayers().values()
        drawn[name] = sorted(each.renderer().type() for each in layers if each.renderer())
    return drawn


def open_models(interface, folder):
    """The number of steps that the Model Designer shows for each."""
    steps = {}
    for file in MODEL_FILES:
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(os.fspath(file))
        dialog = ModelerDialog.create(model)
        dialog.setGeometry(0, 0, 1600, 1000)
        dialog.show()
        wait_until(dialog.isVisible)
        dialog.findChild(QAction, "mActionZoomToItems").trigger()
        picture(dialog, folder / f"model-{file.stem}.png")
        assert dialog.model().validate() == (True, [])
        steps[file.stem] = len(dialog.model().childAlgorithms())
        dialog.close()
    return steps


def set_options(interface, folder):
    """The folder of IGRF tables, as an algorithm sees it after the user has set it."""
    page = ConfigDialog()
    page.resize(900, 500)
    page.searchBox.setText("IGRF")
    page.show()
    (setting,) = (each for each in page.items if each.group == "magqgis")
    page.items[setting].setText(str(folder))
    picture(page, folder / "options.png")
    # In a new profile of QGIS 3.44, the page stops with a message about a setting of its own.
    page.items = {setting: page.items[setting]}
    page.accept()
    return igrf_folder()


def everything(interface, folder):
    assert folder in MODEL_FILES[0].parents, "This is not the installed copy."
    return [step(interface, folder) for step in (open_dialogs, run_twice, open_models, set_options)]
