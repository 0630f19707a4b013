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


def test_only_the_core_s_own_work_is_interrupted():
    seen = []

    class Probe:
        def __len__(self):
            seen.append(is_interruptible(sys._getframe()))
            return 0

    core.Survey(Probe(), np.zeros(0), np.zeros(0), "")
    assert (seen[0], is_interruptible(sys._getframe())) == (True, False)
