import numpy as np
import pytest

from magqgis.core import Mesh, Progress
from magqgis.core.fields import kernels, split_convolution
from magqgis.core.fields.convolution import Convolution
from magqgis.core.fields.operator import Lattice, LatticeField
from magqgis.core.fields.split_convolution import SplitConvolution, is_worth_splitting
from tests.potential import dipole_field, unit
from tests.support import rms

FIELD, MOMENT = unit(20, 20), unit(-60, 100)


@pytest.mark.parametrize(
    ("sources", "fields", "centre"),
    [
        ((3, 90, 71), (2, 80, 64), (-5, -3)),
        ((1, 40, 130), (4, 100, 7), (31, -60)),  # the fields reach beyond the sources
        ((2, 30, 30), (1, 20, 20), (90, -70)),  # they lie apart
    ],
)
def test_the_two_parts_add_up_to_the_whole(sources, fields, centre):
    def kernel(level, row, column):
        east, north = column - centre[1], row - centre[0]
        return kernels.hanging_line(east, north, np.array(np.abs(level) + 2)).along(FIELD, MOMENT)

    whole = Convolution(kernel, sources, fields, Progress())
    split = SplitConvolution(kernel, sources, fields, centre, Progress())
    random = np.random.default_rng(0)
    for name, shape in ("forward", sources), ("transpose", fields):
        cube = random.normal(size=shape).astype(np.float32)
        expected = getattr(whole, name)(cube)
        assert rms(getattr(split, name)(cube) - expected) < 3e-4 * rms(expected)


def test_a_large_lattice_is_split_and_matches_the_direct_sum(monkeypatch):
    made, build = [], SplitConvolution.__init__
    monkeypatch.setattr(
        split_convolution.SplitConvolution, "__init__", lambda *a: made.append(build(*a))
    )
    mesh, random = Mesh(0, 0, 100, 80, 230, 210), np.random.default_rng(1)
    x, y = np.meshgrid(mesh.eastings, mesh.northings)
    heights = 200 * np.sin(x / 1900) * np.cos(y / 2300)
    points = random.uniform([0, 0, 600], [mesh.east, mesh.north, 700], (60, 3))
    strengths = random.normal(size=x.size)
    field = LatticeField(
        Lattice(mesh, heights, 50, 100),
        lambda *offsets: kernels.dipole(*offsets).along(FIELD, MOMENT),
        points,
    ).at_points(strengths)
    places = np.column_stack([x.ravel(), y.ravel(), heights.ravel()])
    expected = dipole_field(points, places, np.outer(strengths, MOMENT)) @ FIELD
    assert len(made) == 1
    assert rms(field - expected) < 0.002 * rms(expected)


def test_a_small_lattice_is_not_split():
    assert not is_worth_splitting((5, 60, 60), (5, 50, 50), (-5, -5))
