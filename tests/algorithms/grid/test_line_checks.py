"""The trend, the ties and the expected error, as the algorithms offer them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import geology
from magqgis import core
from tests.core.track.test_tie_check import surveyed


def read(path):
    return core.read_raster(path)[0]


@pytest.mark.parametrize("name", ["gridlines", "reducelines"])
@pytest.mark.parametrize(
    ("given", "skip_ties"),
    [
        ({}, None),
        ({"SKIP_TIES": True}, True),
        ({"SKIP_TIES": False}, False),  # as a released model or script has it
        ({"SKIP_TIES": False, "CHECK_TIES": True}, None),  # as the dialog has it
        ({"CHECK_TIES": False}, False),
    ],
)
def test_what_becomes_of_the_ties(run, tmp_path, name, given, skip_ties):
    survey = surveyed((0, 9, 0))
    survey = survey.take((survey.x < 501_700) & (survey.y < 4e6 + 1550))
    core.write_geopackage(survey, tmp_path / "lines.gpkg")
    run(name, INPUT=tmp_path / "lines.gpkg", OUTPUT=tmp_path / "grid.tif", **given)
    if name == "gridlines":
        expected = core.grid_lines(survey, skip_ties=skip_ties)
    else:
        expected = core.reduce_lines(survey, skip_ties=skip_ties).grid
    assert_allclose(read(tmp_path / "grid.tif").values, expected.values, rtol=0, atol=1e-3)


def test_the_trend_with_all_its_outputs(run, tmp_path):
    survey = geology.flown(geology.dykes(0, 3000), 3000)
    core.write_geopackage(survey, tmp_path / "lines.gpkg")
    files = {name: tmp_path / f"{name}.tif" for name in ("grid", "strike", "strength", "error")}
    outputs = {f"OUTPUT_{name.upper()}".replace("_GRID", ""): file for name, file in files.items()}
    results = run("gridlines", INPUT=tmp_path / "lines.gpkg", METHOD="trend", **outputs)
    expected = core.grid_lines_in_full(survey, method="trend", withhold=True)
    for name, file in files.items():
        assert_allclose(read(file).values, getattr(expected, name).values, rtol=0, atol=1e-3)
        assert read(file).metadata.unit == getattr(expected, name).metadata.unit
    assert results["WITHHELD_RMS"] == pytest.approx(expected.figures["withheld_rms"])
    assert "METHOD=trend" in read(files["grid"]).metadata.history[-1]


@pytest.mark.parametrize("name", ["gridlines", "reducelines"])
def test_lines_are_withheld_only_on_request(run, lines, tmp_path, name):
    assert "WITHHELD_RMS" not in run(name, INPUT=lines, OUTPUT=tmp_path / "a.tif")
    results = run(name, INPUT=lines, WITHHOLD=True, OUTPUT=tmp_path / "b.tif")
    assert 0 < results["WITHHELD_MEAN"] < results["WITHHELD_RMS"]
    assert np.array_equal(*(read(tmp_path / f"{each}.tif").values for each in "ab"), equal_nan=True)
