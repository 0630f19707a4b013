import itertools
import sys
import threading

import numpy as np
import pytest

from magqgis import core
from magqgis.core.interruption import interruptible, is_interruptible
from magqgis.core.survey import find_field


def test_a_step_that_never_looks_for_a_cancel_is_stopped():
    class Endless(list):
        def __iter__(self):
            return map(str, itertools.chain.from_iterable(itertools.repeat(range(9), 10**8)))

    with pytest.raises(core.CancelledError), interruptible(lambda: True):
        find_field("anomaly", Endless())
    assert "magqgis-cancel" not in [each.name for each in threading.enumerate()]


def test_an_interruption_that_a_library_disguises_is_still_a_cancel():
    class Disguising:
        def __iter__(self):
            try:
                for _ in range(10**9):
                    pass
            except BaseException:
                raise ValueError("Invalid matrix") from None

    with pytest.raises(core.CancelledError), interruptible(lambda: True):
        find_field("anomaly", Disguising())
    with pytest.raises(ValueError, match="real"), interruptible(lambda: False):
        raise ValueError("real")


def test_only_the_core_s_own_work_is_interrupted():
    seen = []

    class Probe:
        def __len__(self):
            seen.append(is_interruptible(sys._getframe()))
            return 0

    core.Survey(Probe(), np.zeros(0), np.zeros(0), "")
    assert (seen[0], is_interruptible(sys._getframe())) == (True, False)


def test_a_callback_of_gdal_s_is_not_interrupted(tmp_path):
    pytest.importorskip("osgeo")
    from magqgis.core.formats.geopackage_layers import copy_layer

    seen = []
    survey = core.Survey(np.arange(3.0), np.arange(3.0), np.zeros(3), "EPSG:32654")
    core.write_geopackage(survey, tmp_path / "a.gpkg")
    progress = core.Progress(lambda _: seen.append(is_interruptible(sys._getframe())))
    copy_layer(tmp_path / "a.gpkg", tmp_path / "b.gpkg", "lines", progress)
    assert set(seen) == {False}
